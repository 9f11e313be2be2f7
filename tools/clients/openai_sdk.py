"""OpenAI's own SDK against pleat serve, which it finds by OPENAI_BASE_URL and OPENAI_API_KEY. ServeCommandTest runs this.

The model is AlphabetModel. A token is a byte, and the next of the alphabet gets a logit of 8 while the other 257 get 0.
"""

import json
import math
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Literal

import openai
import pydantic

MODEL = "own/alphabet"
ANSWER = "abcdefghijklmnopqrstuvwxyzé"
HELLO = [{"role": "user", "content": "Hi"}]
PROMPT_TOKENS = len("user=Hi;assistant=>")
ANSWER_TOKENS = len(ANSWER.encode()) + 1
LIKELY = 8 - math.log(math.exp(8) + 257)
ENCODERS = json.loads((Path(__file__).parents[2] / "loader/src/test/resources/encoders/expected.json").read_text())
TIDE = {
    "type": "object",
    "properties": {"port": {"enum": ["Oban"]}},
    "required": ["port"],
    "additionalProperties": False,
}
TOOLS = [{"type": "function", "function": {"name": "tide", "parameters": TIDE, "strict": True}}]

client = openai.OpenAI(max_retries=0)


def chat(**settings: Any) -> Any:
    return client.chat.completions.create(**{"model": MODEL, "messages": HELLO} | settings)


def complete(prompt: Any, **settings: Any) -> Any:
    return client.completions.create(model=MODEL, prompt=prompt, **settings)


class Chat(unittest.TestCase):
    def test_whole(self) -> None:
        reply = chat(model="any name will do while there is one model")
        (choice,) = reply.choices
        self.assertEqual((choice.message.role, choice.message.content), ("assistant", ANSWER))
        self.assertEqual((reply.model, reply.object, choice.finish_reason), (MODEL, "chat.completion", "stop"))
        self.assertEqual((reply.usage.prompt_tokens, reply.usage.completion_tokens), (PROMPT_TOKENS, ANSWER_TOKENS))
        type(reply).model_validate(reply.to_dict())

    def test_stream(self) -> None:
        *chunks, last = chat(stream=True, stream_options={"include_usage": True})
        self.assertEqual([chunk.choices[0].delta.content for chunk in chunks], [*ANSWER, None])
        self.assertEqual((chunks[0].choices[0].delta.role, chunks[-1].choices[0].finish_reason), ("assistant", "stop"))
        self.assertEqual((last.choices, last.usage.total_tokens), ([], PROMPT_TOKENS + ANSWER_TOKENS))
        for chunk in (*chunks, last):
            type(chunk).model_validate(chunk.to_dict())

    def test_ends(self) -> None:
        stop, limit = {"stop": ["cx", "def"]}, {"max_completion_tokens": 2}
        cases: list[tuple[dict[str, Any], str, str]] = [(stop, "abc", "stop"), (limit, "ab", "length")]
        for settings, text, reason in cases:
            (choice,) = chat(**settings).choices
            self.assertEqual((choice.message.content, choice.finish_reason), (text, reason))
            self.assertEqual("".join(c.choices[0].delta.content or "" for c in chat(stream=True, **settings)), text)

    def test_log_probabilities(self) -> None:
        tokens = chat(logprobs=True, top_logprobs=2).choices[0].logprobs.content
        self.assertEqual(bytes(byte for token in tokens for byte in token.bytes), ANSWER.encode())
        for token in tokens:
            self.assertAlmostEqual(token.logprob, LIKELY, places=3)
            self.assertEqual(token.top_logprobs[0].token, token.token)
            self.assertAlmostEqual(token.top_logprobs[1].logprob, LIKELY - 8, places=3)
        streamed = chat(logprobs=True, top_logprobs=2, stream=True)
        self.assertEqual([token for chunk in streamed for token in chunk.choices[0].logprobs.content], tokens)

    def test_a_seed_repeats_choices_that_differ(self) -> None:
        settings = {"n": 5, "temperature": 2, "max_tokens": 12}
        first, again, other = ([c.message.content for c in chat(seed=s, **settings).choices] for s in (1, 1, 100))
        self.assertEqual(first, again)
        self.assertEqual(len({*first, *other}), 10)
        with client.chat.completions.stream(model=MODEL, messages=HELLO, seed=1, **settings) as stream:
            stream.until_done()
            self.assertEqual([c.message.content for c in stream.current_completion_snapshot.choices], first)

    def test_each_cut_leaves_only_the_likeliest(self) -> None:
        for cut in ({"top_p": 0.1}, {"top_k": 1}, {"min_p": 0.5}):
            self.assertEqual(chat(temperature=2, seed=1, extra_body=cut).choices[0].message.content, ANSWER)

    def test_errors(self) -> None:
        with self.assertRaises(openai.AuthenticationError):
            client.with_options(api_key="wrong").models.list()
        with self.assertRaises(openai.BadRequestError) as caught:
            chat(temperature=3)
        self.assertEqual((caught.exception.param, caught.exception.type), ("temperature", "invalid_request_error"))


class Structure(unittest.TestCase):
    def test_a_class_comes_back(self) -> None:
        port = pydantic.create_model("Port", name=(Literal["Oban", "Uig"], ...), open=(bool, ...))
        reply = client.chat.completions.parse(model=MODEL, messages=HELLO, response_format=port)
        self.assertIsInstance(reply.choices[0].message.parsed, port)

    def test_json_mode(self) -> None:
        reply = chat(response_format={"type": "json_object"}, logit_bias={str(ord("}")): 50})
        self.assertEqual(json.loads(reply.choices[0].message.content), {})

    def test_a_function_that_takes_nothing(self) -> None:
        tools = [{"type": "function", "function": {"name": "now", "parameters": {}}}]
        reply = chat(tools=tools, tool_choice="required", parallel_tool_calls=False, logit_bias={str(ord('"')): 50})
        (call,) = reply.choices[0].message.tool_calls
        self.assertEqual(json.loads(call.function.arguments), {})

    def test_a_call_and_its_result(self) -> None:
        settings = {"tools": TOOLS, "tool_choice": {"type": "function", "function": {"name": "tide"}}}
        with client.chat.completions.stream(model=MODEL, messages=HELLO, **settings) as stream:
            streamed = stream.get_final_completion()
        for (choice,) in (chat(**settings).choices, streamed.choices):
            (call,) = choice.message.tool_calls
            self.assertEqual((choice.finish_reason, choice.message.content), ("tool_calls", None))
            self.assertEqual((call.function.name, json.loads(call.function.arguments)), ("tide", {"port": "Oban"}))
            result = {"role": "tool", "tool_call_id": call.id, "content": "high"}
            reply = chat(messages=[*HELLO, choice.message, result], tools=TOOLS)
            self.assertEqual(reply.choices[0].message.content, ANSWER)
            called = 'assistant=<tool_call>\n{"name": "tide", "arguments": {"port": "Oban"}}\n</tool_call>;'
            self.assertEqual(reply.usage.prompt_tokens, PROMPT_TOKENS + len(f"tide;{called}tool=high;"))


class Completions(unittest.TestCase):
    def test_prompts_of_text_and_ids(self) -> None:
        reply = complete(["a", "k"], n=2, max_tokens=3, echo=True)
        self.assertEqual([(c.index, c.text) for c in reply.choices], list(enumerate(["abcd", "abcd", "klmn", "klmn"])))
        self.assertEqual((reply.usage.prompt_tokens, reply.usage.completion_tokens), (4, 12))
        self.assertEqual(complete([ord("a")]).choices[0].text, ANSWER[1:17])
        self.assertEqual("".join(chunk.choices[0].text for chunk in complete("w", stream=True)), "xyzé")

    def test_log_probabilities(self) -> None:
        probabilities = complete("éa", max_tokens=2, logprobs=1).choices[0].logprobs
        self.assertEqual((probabilities.tokens, probabilities.text_offset), (["b", "c"], [2, 3]))
        self.assertAlmostEqual(probabilities.top_logprobs[1]["c"], LIKELY, places=3)

    def test_penalties(self) -> None:
        # After these, the model gives every token 0, so only the biases and penalties count.
        for penalty, text in [
            ({}, "AAAAA"),
            ({"presence_penalty": 0.8}, "ABAAA"),
            ({"frequency_penalty": 0.3}, "AABAB"),
        ]:
            reply = complete("?", max_tokens=5, logit_bias={"65": 1, "66": 0.5}, extra_body=penalty)
            self.assertEqual(reply.choices[0].text, text)
        # The prompt has a b already, so its 8 is divided.
        for divisor, text in [(2, "b"), (10, "A")]:
            reply = complete("ba", max_tokens=1, logit_bias={"65": 1}, extra_body={"repetition_penalty": divisor})
            self.assertEqual(reply.choices[0].text, text)

    def test_callers_at_once_get_their_own_answers(self) -> None:
        with ThreadPoolExecutor(8) as pool:
            replies = pool.map(lambda i: complete(ANSWER[i], max_tokens=9).choices[0].text, range(16))
        self.assertEqual(list(replies), [ANSWER[i + 1 : i + 10] for i in range(16)])


class Encoders(unittest.TestCase):
    """Expected values are sentence-transformers', within the tolerances of the loader's tests."""

    def test_embeddings(self) -> None:
        cases = [
            pair for pair in zip(ENCODERS["bert"]["texts"], ENCODERS["bert"]["embeddings"], strict=True) if pair[0]
        ]
        texts, vectors = zip(*cases * 10, strict=True)
        tolerance = 2e-3 * max(map(abs, vectors[0]))
        for form in ({}, {"encoding_format": "float"}):
            reply = client.embeddings.create(model="bert", input=texts, extra_body={"truncate": True}, **form)
            self.assertEqual([each.index for each in reply.data], list(range(len(texts))))
            for each, vector in zip(reply.data, vectors, strict=True):
                self.assertLess(max(abs(a - b) for a, b in zip(each.embedding, vector, strict=True)), tolerance)

    def test_reranking(self) -> None:
        case = ENCODERS["reranker"]
        documents = case["texts"] * 8
        body = {"query": case["query"], "documents": documents, "top_n": 20, "return_documents": True, "truncate": True}
        results = client.post("/rerank", body=body, cast_to=object)["results"]
        best = sorted(case["scores"] * 8, reverse=True)[:20]
        self.assertEqual([case["scores"][each["index"] % 5] for each in results], best)
        self.assertEqual(len({each["index"] for each in results}), 20)
        for each, score in zip(results, best, strict=True):
            self.assertAlmostEqual(each["relevance_score"], score, delta=5e-3)
            self.assertEqual(each["document"]["text"], documents[each["index"]])

    def test_models(self) -> None:
        self.assertEqual([model.id for model in client.models.list()], [MODEL, "bert", "reranker"])
        self.assertEqual(client.models.retrieve(MODEL).id, MODEL)


if __name__ == "__main__":
    unittest.main()
