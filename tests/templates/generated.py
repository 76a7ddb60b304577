"""Seeded logs whose true template is known: each message is one statement with its blanks filled."""

import random
import re
import uuid

STATEMENTS = [
    "Accepted publickey for {user} from {ip} port {n} ssh2",
    "Failed publickey for {user} from {ip} port {n} ssh2",
    "Disconnected from authenticating user {user} {ip} port {n} [preauth]",
    "DHCPACK on {ip} to {mac} via {nic}",
    "DHCPOFFER on {ip} to {mac} via {nic}",
    "%LINK-3-UPDOWN: Interface {port}, changed state to up",
    "%LINK-3-UPDOWN: Interface {port}, changed state to down",
    "%BGP-5-ADJCHANGE: neighbor {ip6} Down Hold timer expired",
    "checkpoint complete: wrote {n} buffers ({n}%); sync={duration}, distance={size}",
    'duplicate key value violates unique constraint "{table}"',
    "automatic vacuum of table {table} took {duration}",
    'level=info msg="request served" path={path} user={user} took={duration}',
    'level=info msg="request queued" path={path} user={user} took={duration}',
    'level=warn msg="cache miss" key={token} region={city}',
    '{{"event": "checkout", "customer": "{person}", "items": [{numbers}], "gift": {boolean}}}',
    "Successfully assigned default/{pod} to {host}",
    "Readiness probe failed: Get {url}: context deadline exceeded",
    "Back-off restarting failed container in pod {pod} ({uuid})",
    "Order {hex} was shipped to {city} on {date}",
    "Invoice sent to {email} ({size}) after {duration}",
    "{person} joined the meeting",
    "{person} left the meeting",
    "Document approved by {person} at {date}",
    "Out of memory: Killed process {n} ({program}) total-vm:{n}kB",
    "upstream timed out while reading response header, client: {ip}, server: {host}",
    "Evicting blocks {numbers} from {path}",
    "Benutzer {user} wurde erfolgreich angemeldet",
    "Соединение с {ip} установлено за {n} мс",
    "Соединение с {ip} разорвано за {n} мс",
    "订单{n}支付成功，耗时{n}毫秒",
    "订单{n}支付失败，耗时{n}毫秒",
    "ファイル{path}を{n}秒で読み込みました",
]

USERS = ["ann", "bob", "root", "deploy", "test", "mark", "jsmith", "www-data", "svc_backup", "oracle", "guest", "op7"]
PEOPLE = ["Ann", "Bob Stone", "Mary Jane", "Chidi Okafor", "José", "Li Wei", "Sam O'Neil", "Priya", "Mark Evans"]
CITIES = ["Paris", "Oslo", "Lagos", "Lima", "Osaka", "Zürich"]


def _digits(rng, count):
    return "".join(rng.choices("0123456789abcdef", k=count))


FILLERS = {
    "n": lambda rng: str(rng.randrange(10 ** rng.randint(1, 6))),
    "numbers": lambda rng: ", ".join(str(rng.randrange(999)) for _ in range(rng.randint(1, 9))),
    "ip": lambda rng: ".".join(str(rng.randrange(256)) for _ in range(4)),
    "ip6": lambda rng: "2001:db8::" + ":".join(_digits(rng, 4) for _ in range(3)),
    "mac": lambda rng: ":".join(_digits(rng, 2) for _ in range(6)),
    "hex": lambda rng: _digits(rng, 12),
    "uuid": lambda rng: str(uuid.UUID(int=rng.getrandbits(128))),
    "token": lambda rng: "".join(rng.choices("ABCXYZabcxyz0189", k=16)),
    "nic": lambda rng: rng.choice(["eth0", "eth1", "bond0", "enp3s0", "vlan200"]),
    "port": lambda rng: rng.choice(["GigabitEthernet0/", "Vlan", "Port-channel"]) + str(rng.randrange(48)),
    "host": lambda rng: rng.choice(["db.example.com", "web-17", "cache.internal", "node3.example.org", "example.net"]),
    "pod": lambda rng: f"{rng.choice(['cart', 'web'])}-{rng.randrange(10)}{_digits(rng, 8)}-x{rng.randrange(99)}k",
    "path": lambda rng: "/" + "/".join(rng.choices(["var", "data", "users", "v2", "a.txt"], k=rng.randint(1, 4))),
    "url": lambda rng: f"http://10.0.0.{rng.randrange(256)}:8080/{rng.choice(['ready', 'health?full=yes'])}",
    "email": lambda rng: f"{rng.choice(USERS)}@example.com",
    "size": lambda rng: f"{rng.randrange(999)}{rng.choice([' B', ' kB', '.5 MiB', 'GB', ' bytes'])}",
    "duration": lambda rng: f"{rng.randrange(999)}{rng.choice([' ms', 'ms', '.25 s', 'µs', ' seconds'])}",
    "date": lambda rng: f"{rng.choice(['Mon', 'Sat'])} {rng.choice(['May', 'Dec'])} {rng.randint(1, 28)} 10:04:05 UTC",
    "boolean": lambda rng: rng.choice(["true", "false"]),
    "table": lambda rng: rng.choice(["orders", "order_items", "public.users", "audit_2026", "invoices"]),
    "program": lambda rng: rng.choice(["java", "nginx", "mysqld", "python3", "postgres"]),
    "user": lambda rng: rng.choice(USERS),
    "person": lambda rng: rng.choice(PEOPLE),
    "city": lambda rng: rng.choice(CITIES),
}


def generated_log(seed, lines=3_000):
    """Messages, and the number of each one's statement."""
    rng = random.Random(seed)
    truth = [rng.randrange(len(STATEMENTS)) for _ in range(lines)]
    filled = (re.sub(r"\{(\w+)\}", lambda blank: FILLERS[blank[1]](rng), STATEMENTS[number]) for number in truth)
    return [message.replace("{{", "{").replace("}}", "}") for message in filled], truth


def random_words(seed, lines):
    rng = random.Random(seed)
    words = ["".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=rng.randint(3, 9))) for _ in range(2_000)]
    return [" ".join(rng.choices(words, k=rng.randint(4, 9))) for _ in range(lines)]
