"""The public repository of a student edition, and the addresses at which other sites open it."""

import argparse
import re
from dataclasses import dataclass
from urllib.parse import quote, unquote, urlsplit

BINDER_LINK = re.compile(r"https://mybinder\.org/v2/(gh|gl|git)/(\S+?)/HEAD\b")
BINDER_HOSTS = {"gh": "https://github.com/", "gl": "https://gitlab.com/", "git": ""}


@dataclass(frozen=True)
class Repository:
    """The links name no branch, and so follow the default one."""

    url: str  # which git can clone
    host: str
    path: str

    @classmethod
    def at(cls, url: str) -> "Repository":
        """The address goes into a shell command and into Markdown, so only plain characters are accepted."""
        parts = urlsplit(url.strip())
        path = parts.path.strip("/").removesuffix(".git")
        public = parts.scheme in ("http", "https") and re.fullmatch(r"[\w.-]+(:\d+)?", parts.netloc)
        if not public or parts.query or parts.fragment or not re.fullmatch(r"[\w.~-]+(/[\w.~-]+)*", path):
            raise argparse.ArgumentTypeError("give a public address, https://HOST/OWNER/REPOSITORY, with no user name")
        host = "github.com" if parts.hostname == "www.github.com" else str(parts.hostname)
        if host == "github.com" and path.count("/") != 1:
            raise argparse.ArgumentTypeError("give the repository itself, https://github.com/OWNER/REPOSITORY")
        is_well_known = host in ("github.com", "gitlab.com")
        return cls(f"https://{host}/{path}" if is_well_known else parts.geturl().rstrip("/"), host, path)

    @classmethod
    def launched_by(cls, text: str) -> "Repository | None":
        """The repository of the first Binder link in the text."""
        link = BINDER_LINK.search(text)
        return cls.at(BINDER_HOSTS[link[1]] + unquote(link[2])) if link else None

    @property
    def binder(self) -> str:
        if self.host == "github.com":
            spec = f"gh/{self.path}"
        elif self.host == "gitlab.com":
            spec = f"gl/{quote(self.path, safe='')}"
        else:
            spec = f"git/{quote(self.url, safe='')}"
        return f"https://mybinder.org/v2/{spec}/HEAD"

    def on_binder(self, name: str) -> str:
        return f"{self.binder}?urlpath={quote(f'lab/tree/{name}', safe='')}"

    def on_colab(self, name: str) -> str | None:
        """Colab opens notebooks from GitHub alone."""
        if self.host != "github.com":
            return None
        return f"https://colab.research.google.com/github/{self.path}/blob/HEAD/{quote(name)}"

    @property
    def pages(self) -> str | None:
        """Where GitHub Pages serves the web edition."""
        if self.host != "github.com":
            return None
        owner, name = self.path.split("/")
        site = f"{owner.lower()}.github.io"
        return f"https://{site}/" if name.lower() == site else f"https://{site}/{name}/"
