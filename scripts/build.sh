# Build the server, the command and the Python environment
need_programs
need_python
