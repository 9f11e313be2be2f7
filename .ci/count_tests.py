"""Totals Surefire's reports and any that are named, and fails unless tests ran and all of them passed."""

import sys
from pathlib import Path
from xml.etree import ElementTree

passed = failed = skipped = 0
for report in [*sorted(Path().glob("**/target/surefire-reports/TEST-*.xml")), *map(Path, sys.argv[1:])]:
    for case in ElementTree.parse(report).iter("testcase"):
        if (skip := case.find("skipped")) is not None:
            skipped += 1
            reason = skip.get("message") or (skip.text or "").strip().partition("\n")[0]
            print(f"Skipped {case.get('classname')}.{case.get('name')}: {reason}")
        elif case.find("failure") is not None or case.find("error") is not None:
            failed += 1
        else:
            passed += 1
print(f"{passed} passed, {failed} failed, {skipped} skipped")
sys.exit(1 if failed or skipped or not passed else 0)
