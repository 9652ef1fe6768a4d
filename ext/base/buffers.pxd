from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer


cdef inline void* address(object array, str dtype) except? NULL:
    """Where a contiguous NumPy array keeps its items, or NULL for None. Keep the array alive."""
    cdef Py_buffer view
    if array is None:
        return NULL
    if array.dtype != dtype:
        raise TypeError(f"expected an array of {dtype}, not of {array.dtype}")
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void* items = view.buf
    PyBuffer_Release(&view)
    return items
