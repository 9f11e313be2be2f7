// Text from the user, the model and the server reaches the page only as text nodes. The one piece of markup is the map,
// which the server escapes, and which goes into a frame that can run no script.
const page = Object.fromEntries([...document.querySelectorAll("[id]")].map(element => [element.id, element]));
const mapPolicy = window.trustedTypes?.createPolicy("map", { createHTML: html => html });
const COMPLETION_TOKENS = 128;

let history = [];
let tasks = new Map();
let running = null;

async function call(path, options = {}) {
  const headers = { "Content-Type": "application/json" };
  if (page.key.value) headers.Authorization = `Bearer ${page.key.value}`;
  const response = await fetch(path, { ...options, headers });
  page.unlock.hidden = response.status !== 401;
  if (!response.ok) {
    const refusal = await response.json().catch(() => null);
    throw new Error(refusal?.error?.message ?? `The server answered with ${response.status}.`);
  }
  return response;
}

async function* chunks(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unread = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const events = (unread + piece.value).split("\n\n");
    unread = events.pop();
    for (const data of events.map(event => event.slice("data: ".length))) {
      if (data === "[DONE]") return;
      const chunk = JSON.parse(data);
      if (chunk.error) throw new Error(chunk.error.message);
      yield chunk;
    }
  }
  throw new Error("The answer was cut off.");
}

function add(kind, text = "") {
  const element = Object.assign(document.createElement("p"), { className: kind, textContent: text });
  page.turns.append(element);
  element.scrollIntoView({ block: "nearest" });
  return element;
}

function describeSpeed(tokens, sent, first) {
  const seconds = (performance.now() - first) / 1000;
  const rate = tokens > 1 && seconds > 0 ? ` · ${((tokens - 1) / seconds).toFixed(1)} tokens/s` : "";
  return `${tokens} ${tokens === 1 ? "token" : "tokens"}${rate} · first after ${Math.round(first - sent)} ms`;
}

// A model with no chat template continues the text.
function request(question, signal) {
  const model = page.model.value;
  const [path, prompt] = tasks.get(model) === "chat"
    ? ["v1/chat/completions", { messages: [...history, { role: "user", content: question }] }]
    : ["v1/completions", { prompt: question, max_tokens: COMPLETION_TOKENS }];
  const body = { model, ...prompt, stream: true, stream_options: { include_usage: true }, return_token_ids: true };
  return call(path, { method: "POST", body: JSON.stringify(body), signal });
}

async function answer(question, signal) {
  const turns = history;
  const [asked, reply, speed] = [add("user", question), add("assistant"), add("speed")];
  const sent = performance.now();
  let first = null;
  let tokens = 0;
  try {
    for await (const { choices: [choice], usage } of chunks(await request(question, signal))) {
      const following = page.turns.scrollHeight - page.turns.scrollTop - page.turns.clientHeight < 40;
      first ??= performance.now();
      tokens = usage?.completion_tokens ?? tokens + choice.token_ids.length;
      reply.append(choice?.delta?.content ?? choice?.text ?? "");
      speed.textContent = describeSpeed(tokens, sent, first);
      if (following) page.turns.scrollTop = page.turns.scrollHeight;
    }
  } finally {
    if (first !== null) {
      turns.push({ role: "user", content: question }, { role: "assistant", content: reply.textContent });
    } else if (turns === history) {
      [asked, reply, speed].forEach(element => element.remove());
      page.question.value ||= question;
    }
  }
}

async function ask() {
  const question = page.question.value;
  page.question.value = "";
  running = new AbortController();
  [page.send.hidden, page.stop.hidden] = [true, false];
  try {
    await answer(question, running.signal);
  } finally {
    running = null;
    [page.send.hidden, page.stop.hidden] = [false, true];
  }
}

async function connect() {
  const { data } = await (await call("v1/models")).json();
  tasks = new Map(data.filter(({ task }) => ["chat", "completions"].includes(task)).map(({ id, task }) => [id, task]));
  page.model.replaceChildren(...[...tasks.keys()].map(name => new Option(name, name)));
  page.model.hidden = page.send.disabled = tasks.size === 0;
  const map = await (await call("map")).text();
  page.map.srcdoc = mapPolicy?.createHTML(map) ?? map;
  if (tasks.size === 0) throw new Error("This server has no language model to chat with.");
}

async function reporting(action) {
  page.problem.textContent = "";
  try {
    await action();
  } catch (failure) {
    if (failure.name !== "AbortError") page.problem.textContent = failure.message;
  }
}

page.ask.addEventListener("submit", event => {
  event.preventDefault();
  if (!running && !page.send.disabled) reporting(ask);
});
page.unlock.addEventListener("submit", event => {
  event.preventDefault();
  reporting(connect);
});
page.question.addEventListener("keydown", event => {
  if (event.key === "Enter" && !event.shiftKey && !event.isComposing) {
    event.preventDefault();
    page.ask.requestSubmit();
  }
});
page.stop.addEventListener("click", () => running?.abort());
page.clear.addEventListener("click", () => {
  running?.abort();
  history = [];
  page.turns.replaceChildren();
  page.problem.textContent = "";
});
reporting(connect);
