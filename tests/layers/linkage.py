"""The linker's view of a build: which source file defines and uses which names, in each product."""

import re
import subprocess
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

INSTALLED = re.compile(r"(?!noinst_|check_|EXTRA_|am__)\w+_(LTLIBRARIES|PROGRAMS)")


@dataclass
class Names:
    defined: set[str] = field(default_factory=set)
    used: set[str] = field(default_factory=set)
    optional: set[str] = field(default_factory=set)  # used through a weak reference


Product = dict[str, Names]  # by source file


class Makefile:
    """Automake's output. It alone knows which objects are current, and linked together."""

    def __init__(self, build: Path) -> None:
        text = (build / "Makefile").read_text().replace("\\\n", " ")
        self.variables = dict(re.findall(r"^(\w+) =(.*)", text, re.M))
        self.sources = dict(re.findall(r"^(\S+\.l?o): +(\S+\.c)\b", text, re.M))

    def expand(self, name: str) -> str:
        value = self.variables.get(name, "")
        return re.sub(r"\$\((\w+)\)", lambda found: self.expand(found[1]), value).strip()

    def products(self) -> list[str]:
        lists = filter(INSTALLED.fullmatch, self.variables)
        return [product for name in lists for product in self.expand(name).split()]

    def objects(self, product: str) -> list[str]:
        name = re.sub(r"\W", "_", product)
        added = f"{self.expand(name + '_LIBADD')} {self.expand(name + '_LDADD')}".split()
        parts = [part for library in added for part in self.objects(library)]
        return self.expand(name + "_OBJECTS").split() + parts

    def source(self, target: str) -> str:
        return self.sources.get(target, re.sub(r"\.l?o$", ".c", target))


def object_file(build: Path, target: str) -> str:
    if not target.endswith(".lo"):
        return target
    made = re.findall(r"pic_object='(.*\.o)'", (build / target).read_text())
    return str(Path(target).parent / made[0])


def read_products(build: Path) -> list[Product]:
    makefile = Makefile(build)
    linked = [makefile.objects(product) for product in makefile.products()]
    files = {target: object_file(build, target) for targets in linked for target in targets}
    listing = subprocess.check_output(["nm", "-AgP", *files.values()], cwd=build, text=True)
    symbols = defaultdict(list)
    # No name with a dot: compilers put helpers such as __x86.get_pc_thunk.bx in many objects.
    for file, name, kind in re.findall(r"^(\S+): (?:unguarded_)?(\w+)(?:@\S*)? (.)", listing, re.M):
        symbols[file].append((name, kind))
    products: list[Product] = [{} for _ in linked]
    for product, targets in zip(products, linked):
        for target in targets:
            names = product.setdefault(makefile.source(target), Names())
            for name, kind in symbols[files[target]]:
                (names.used if kind in "Uvw" else names.defined).add(name)
                if kind in "vw":
                    names.optional.add(name)
    return products
