"""The chat page in headless Chromium. ServeCommandTest runs this, with a model that is named MARKUP and writes it for q."""

import os
import shutil
import unittest

from playwright.sync_api import expect, sync_playwright

PAGE = os.environ["OPENAI_BASE_URL"].removesuffix("v1")
MARKUP = os.environ["MARKUP"]
ANSWER = f"abcdefghijklmnop{MARKUP}rstuvwxyzé"
QUESTION = "<b>Hi</b> <img src=y onerror=document.title=3>"


class ChatPage(unittest.TestCase):
    def setUp(self) -> None:
        chromium = shutil.which("chromium")
        self.assertIsNotNone(chromium, "There is no chromium on the PATH")
        playwright = self.enterContext(sync_playwright())
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        self.page = self.enterContext(
            playwright.chromium.launch(executable_path=chromium, args=[only_loopback])
        ).new_page()
        expect.set_options(timeout=60_000)
        self.fetched: list[str] = []
        self.complaints: list[str] = []
        self.page.on("request", lambda request: self.fetched.append(request.url.removeprefix(PAGE)))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", lambda message: self.complaints.append(message.text))

    def say(self, text: str) -> list[dict[str, str]]:
        """Returns the messages that the page sent."""
        with self.page.expect_request("**/v1/chat/completions") as sent:
            self.page.get_by_label("Message").fill(text)
            self.page.keyboard.press("Enter")
        expect(self.page.get_by_role("button", name="Send")).to_be_visible()
        return list(sent.value.post_data_json["messages"])

    def test_a_visit(self) -> None:
        page, alert = self.page, self.page.get_by_role("alert")
        page.goto(PAGE)
        expect(alert).to_contain_text("needs its API key")
        page.get_by_label("API key").fill(os.environ["OPENAI_API_KEY"])
        page.keyboard.press("Enter")

        drawing = page.frame_locator("#map")
        expect(drawing.locator("h1")).to_have_text(MARKUP)
        expect(drawing.locator(".tile").first).to_have_css("position", "relative")
        expect(drawing.locator("img, script")).to_have_count(0)
        expect(page.locator("option")).to_have_text([MARKUP])

        self.say(QUESTION)
        self.assertEqual(page.locator(".user, .assistant").all_text_contents(), [QUESTION, ANSWER])
        self.assertRegex(page.locator(".speed").inner_text(), r"^29 tokens( · [\d.]+ tokens/s)? · first after \d+ ms$")
        self.assertEqual([message["content"] for message in self.say("Again")], [QUESTION, ANSWER, "Again"])
        expect(page.locator("#turns p *, main img, main script")).to_have_count(0)

        self.say("x" * 300)
        expect(alert).to_contain_text("no room for an answer")
        expect(page.get_by_label("Message")).to_have_value("x" * 300)
        page.get_by_role("button", name="New chat").click()
        self.assertEqual(self.say("Hi"), [{"role": "user", "content": "Hi"}])
        self.assertEqual(page.locator(".user, .assistant").all_text_contents(), ["Hi", ANSWER])

        self.assertEqual(page.title(), "Pleat")
        self.assertEqual(set(self.fetched), {"", "chat.css", "chat.js", "map", "v1/models", "v1/chat/completions"})
        self.assertEqual([text for text in self.complaints if "status of 40" not in text], [])


if __name__ == "__main__":
    unittest.main()
