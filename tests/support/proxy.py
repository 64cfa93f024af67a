"""nginx, set up as the manual has it."""

import re
import shutil
import subprocess

import pytest
import trustme

from support import until
from support.manual import examples
from support.ports import free_port


def proxied(stack, folder, historian, *, asks=False):
    """Returns its port. One that `asks` lets in `planner`, with the password `secret`."""
    if not (nginx := shutil.which("nginx", path="/usr/sbin:/usr/bin")):
        pytest.skip("nginx is not installed: apt-get install nginx-light")
    issued, port = trustme.CA().issue_cert("127.0.0.1"), free_port()
    issued.cert_chain_pems[0].write_to_path(folder / "centre.pem")
    issued.private_key_pem.write_to_path(folder / "centre.key")
    (folder / "users").write_text("planner:{PLAIN}secret\n")
    server = examples("logins.md", "nginx")[0].replace("/etc/nginx", str(folder))
    server = server if asks else re.sub(r"(?s)# Only if.*?remote_user;", "", server)
    server = server.replace("443", f"127.0.0.1:{port}").replace("8080", str(historian.port))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{it}_temp_path {folder};" for it in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} {server} }}"
    )
    command = [nginx, "-e", "stderr", "-c", folder / "nginx.conf"]
    stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
    until((folder / "pid").exists)
    return port
