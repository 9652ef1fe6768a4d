"""What every layer uses: errors, limits of size, and quoting."""
