"""The `qlower` command: arguments in, results and diagnostics out, and no compiler logic."""

import io
import sys

from qlower.cli.plain_call import PlainCall

_INTERRUPTED = 130


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        if call := PlainCall.of(sys.argv[1:]):
            sys.exit(call.run())
        from qlower.cli.app import build_app

        build_app(sys.argv[1:])(prog_name="qlower")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
