"""The ids and addresses of our things in Kibana."""

import hashlib
from dataclasses import dataclass
from typing import Self
from uuid import UUID

from logquake.config.schema import Config


@dataclass(frozen=True)
class Names:
    prefix: str
    space: str

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.output.prefix, config.kibana.space if config.kibana else "default")

    def id(self, name: str) -> str:
        """Kibana renames an object whose id another space holds, which would break our links; so ids differ."""
        return f"{self.prefix}-{name}" + ("" if self.space == "default" else f"-in-{self.space}")

    def source_view(self, job: str) -> str:
        return self.id(f"source-{job}")

    def uuid(self, *parts: str) -> str:
        """For what Kibana wants named by a UUID, such as a rule; the same at every setup."""
        digest = hashlib.sha256("\x1f".join((self.prefix, self.space, *parts)).encode()).digest()
        return str(UUID(bytes=digest[:16], version=4))

    def title(self, text: str) -> str:
        return f"[{self.prefix}] {text}"
