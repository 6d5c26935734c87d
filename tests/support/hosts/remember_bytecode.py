"""The target's sitecustomize. Ansible sends the same zipped sources with every task, and compiling them anew
would be a third of each playbook's time."""

import contextlib
import marshal
import os
import zipimport

compile_source = zipimport._compile_source


def compile_once(path, source):
    import hashlib

    kept = f"/var/tmp/bytecode-{os.geteuid()}-{hashlib.sha256(source).hexdigest()}"
    with contextlib.suppress(OSError, EOFError, ValueError), open(kept, "rb") as file:
        return marshal.loads(file.read())
    code = compile_source(path, source)
    with contextlib.suppress(OSError), open(kept, "wb") as file:
        marshal.dump(code, file)
    return code


zipimport._compile_source = compile_once
