"""Generated from proto/isvb/v1/isvb.proto by `./dev stubs`."""
