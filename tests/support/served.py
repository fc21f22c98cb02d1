"""Starts `relwarehouse serve` in a process of its own, and asks it for pages."""

import csv
import html
import io
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Answer(NamedTuple):
    status: int
    headers: dict
    body: bytes

    @property
    def text(self):
        """What a reader sees, without the markup."""
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.body.decode())).split())

    @property
    def problem(self):
        assert self.status == 400, self.text
        return html.unescape(re.search(r'role="alert"><p>(.*?)</p>', self.body.decode(), re.S)[1])

    @property
    def tiles(self):
        return dict(re.findall(r'<dt>([^<]*)</dt><dd class="value">([^<]*)', self.body.decode()))

    @property
    def command(self):
        """The arguments of the page's first command line."""
        return shlex.split(html.unescape(re.search(r"<pre>(.*?)</pre>", self.body.decode(), re.S)[1]))[1:]

    @property
    def records(self):
        assert self.status == 200, self.text
        return list(csv.DictReader(io.StringIO(self.body.decode("utf-8-sig"))))


class Served:
    def __init__(self, process):
        self.process, self.address = process, process.stdout.readline().strip()
        assert self.address, process.stderr.read()
        self.host = urlsplit(self.address).netloc
        self.cookie = self.send(f"/parts/report.css?{urlsplit(self.address).query}").headers["set-cookie"].split(";")[0]

    def send(self, target, method="GET", **headers):
        connection = HTTPConnection(self.host)
        connection.request(method, target, headers={name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        answer = Answer(
            response.status, {name.lower(): value for name, value in response.getheaders()}, response.read()
        )
        connection.close()
        return answer

    def once(self, path, named=None, **more):
        """The answer to one request, which may be a redirect or a page of progress."""
        query = urlencode({**(named or {}), **more}, doseq=True)
        return self.send(f"{path}?{query}" if query else path, cookie=self.cookie)

    def get(self, path, named=None, **more):
        """The page that a browser would end on, after any redirects and long work."""
        while (answer := self.once(path, named, **more)).status == 202:
            pass
        return self.get(answer.headers["location"]) if answer.status == 303 else answer


@contextmanager
def served(warehouse, *options, **process_settings):
    command = [sys.executable, "-m", "relwarehouse", "serve", "--port", "0", "--no-browser", "--db", str(warehouse)]
    with subprocess.Popen(
        [*command, *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **process_settings
    ) as process:
        try:
            yield Served(process)
        finally:
            process.terminate()
            assert "Traceback" not in process.communicate()[1]
