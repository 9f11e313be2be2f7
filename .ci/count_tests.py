"""Totals Surefire's reports, and fails unless tests ran, none failed and no required one was skipped."""

import sys
from pathlib import Path
from xml.etree import ElementTree

# Its files take PyTorch and a built llama.cpp to make, so it runs only where PLEAT_TEST_GGUF names them.
OPTIONAL = "ggufPerplexityIsWithinAHundredthOfLlamaCpp"

passed = failed = skipped = missed = 0
for report in sorted(Path().glob("**/target/surefire-reports/TEST-*.xml")):
    for case in ElementTree.parse(report).iter("testcase"):
        if (skip := case.find("skipped")) is not None:
            skipped += 1
            missed += case.get("name") != OPTIONAL
            reason = skip.get("message") or (skip.text or "").strip().partition("\n")[0]
            print(f"Skipped {case.get('classname')}.{case.get('name')}: {reason}")
        elif case.find("failure") is not None or case.find("error") is not None:
            failed += 1
        else:
            passed += 1
print(f"{passed} passed, {failed} failed, {skipped} skipped")
sys.exit(1 if failed or missed or not passed else 0)
