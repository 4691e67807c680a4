"""A buildah container in the storage of ./dev, which passes its command in $ISVB_BUILDAH."""

import os
import shlex
import subprocess

_BUILDAH = [*(["sudo"] if os.geteuid() else []), *shlex.split(os.environ["ISVB_BUILDAH"])]


def output(*command):
    """Run a command that must succeed, and return what it prints."""
    words = [str(word) for word in command]
    return subprocess.check_output(words, stdin=subprocess.DEVNULL, text=True).strip()


def buildah(*args):
    return output(*_BUILDAH, *args)


class Container:
    """`shared` is a folder of this machine that the container sees, read-only, as /shared."""

    def __init__(self, image, shared):
        self._shared = shared
        self._name = buildah("from", "--pull-never", image)

    def command(self, *words, env=None):
        """The command that runs `words` inside."""
        options = [f"--env={name}={value}" for name, value in (env or {}).items()]
        options.append(f"--volume={self._shared}:/shared:ro")
        return [*_BUILDAH, "run", *options, self._name, "--", *words]

    def shell(self, script, env=None):
        return output(*self.command("sh", "-ec", script, env=env))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        buildah("rm", self._name)
