"""A worker that replies to each call with whatever bytes the call spells out, as <<hex>>."""

import os
import re
import socket
import struct
import threading


def serve(channel):
    with channel, channel.makefile("rb") as incoming:
        while size := incoming.read(8):
            message = incoming.read(struct.unpack("Q", size)[0])
            if found := re.search(rb"<<(\w*)(!?)>>", message):
                channel.sendall(bytes.fromhex(found[1].decode()))
                if found[2]:
                    return
            elif message[0] in (4, 11):  # the end of a request: fail the call, with an empty text
                channel.sendall(struct.pack("4Q", 24, 4, 1, 0))


control = socket.socket(fileno=3)
while descriptors := socket.recv_fds(control, 1, 1)[1]:
    threading.Thread(target=serve, args=[socket.socket(fileno=descriptors[0])]).start()
os._exit(0)
