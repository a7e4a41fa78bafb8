"""The `rekry` command, which is a compiled program inside this package."""
import os
import signal
import sys


def main() -> None:
    """Becomes the command. Models in Python then run in this interpreter, with its packages."""
    os.environ.setdefault("REKRY_PYTHON", sys.executable)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, which exec would pass on
    os.execv(os.path.join(os.path.dirname(__file__), "rekry"), ["rekry", *sys.argv[1:]])


if __name__ == "__main__":
    main()
