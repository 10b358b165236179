"""Prints a Qt Linguist file of every text that passes through `tr`: python3 scripts/translatable.py > almm_de.ts"""

import ast
import html
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def texts() -> list[str]:
    found = []
    for path in sorted([*ROOT.glob("almm_plugin/**/*.py"), *ROOT.glob("processing_provider/**/*.py")]):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "tr":
                if not isinstance(node.args[0], ast.Constant):
                    raise ValueError(f"{path}:{node.lineno}: tr needs a literal text")
                found.append(node.args[0].value)
    return list(dict.fromkeys(found))


if __name__ == "__main__":
    print('<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1"><context><name>ALMM</name>')
    for text in texts():
        print(f'<message><source>{html.escape(text)}</source><translation type="unfinished"/></message>')
    print("</context></TS>")
