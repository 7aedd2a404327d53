// Shows the run's events and posts its answers. A program's text only ever becomes text nodes.

const RETRIES = 5;
const RETRY_MS = 500;
const main = document.querySelector("main");
const token = new URLSearchParams(location.search).get("token");

/** @type {HTMLElement | null} The open panel's buttons. */
let buttons = null;
/** @type {HTMLFormElement | null} The open text question. */
let form = null;

/** @type {(tag: string, className?: string, text?: string) => HTMLElement} */
function element(tag, className = "", text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

/** @type {(tag: string, className: string) => Element} The last block if it is one, else a new one. */
function block(tag, className) {
  const last = main.lastElementChild;
  return last?.className === className ? last : main.appendChild(element(tag, className));
}

/** @type {(...nodes: Node[]) => void} The buttons stay last. */
function addToPanel(...nodes) {
  const earlier = buttons?.parentElement;
  block("section", "panel").append(...nodes, ...(buttons ? [buttons] : []));
  if (earlier?.childElementCount === 0) earlier.remove();
}

/** @type {() => void} */
function closePanel() {
  buttons?.querySelectorAll("button").forEach((button) => (button.disabled = true));
  form?.remove();
  buttons = form = null;
  main.querySelector(":scope > .panel:last-child")?.classList.add("closed");
}

/** @type {(label: string) => void} */
function addButton(label) {
  buttons ??= element("div", "buttons");
  buttons.append(Object.assign(element("button", "", label), { disabled: true }));
}

/** @type {(runs: [string, number | null][], isProse?: boolean) => HTMLElement} A run may need a width. */
function row(runs, isProse) {
  const line = element("p", isProse ? "text prose" : "text");
  for (const [text, columns] of runs) {
    if (columns === null) line.append(text);
    else line.appendChild(element("span", "", text)).style.width = `${columns}ch`;
  }
  return line;
}

/** @type {(question: number, body: string) => Promise<Response>} */
function answer(question, body) {
  return fetch(`/answer?token=${token}&to=${question}`, { method: "POST", body });
}

/** @type {(prompt: string, choices: string[], question: number) => void} */
function ask(prompt, choices, question) {
  const heading = prompt ? [element("p", "prompt", prompt)] : [];
  if (choices.length > 0) {
    buttons?.replaceChildren();
    choices.forEach(addButton);
    for (const button of buttons.children) {
      button.disabled = false;
      button.onclick = () => answer(question, button.textContent);
    }
    return addToPanel(...heading);
  }
  const input = Object.assign(element("input"), { ariaLabel: prompt, autocomplete: "off" });
  form = element("form");
  form.append(input, element("button", "", "Send"));
  form.onsubmit = async (submit) => {
    submit.preventDefault();
    if ((await answer(question, input.value)).status === 413) {
      input.setCustomValidity("This is too long.");
      input.reportValidity();
    }
  };
  input.oninput = () => input.setCustomValidity("");
  addToPanel(...heading, form);
}

/** @type {(text: string) => void} */
function showAnswer(text) {
  form?.replaceWith(element("p", "answer", text));
  [...(buttons?.children ?? [])].find((it) => it.textContent === text)?.classList.add("pressed");
  closePanel();
}

/** @type {(tag: string, className: string, text: string) => void} */
function showOutsidePanel(tag, className, text) {
  closePanel();
  main.append(element(tag, className, text));
}

/** @type {Record<string, (event: any, number: number) => void>} */
const SHOW = {
  write: ({ text }) => block("pre", "output").append(text),
  say: ({ text }) => block("pre", "output").append(`${text}\n`),
  log: ({ text }) => main.append(element("p", "log", text)),
  ui: ({ kind }) => {
    closePanel();
    addToPanel(element("h2", "kind", kind));
  },
  text: ({ text, prose, runs }) => addToPanel(row(runs ?? [[text, null]], prose)),
  button: ({ label }) => {
    addButton(label);
    addToPanel();
  },
  ask: ({ prompt, choices }, number) => ask(prompt, choices, number),
  answer: ({ text }) => showAnswer(text),
  error: ({ report }) => showOutsidePanel("pre", "error", report),
  end: ({ status }) =>
    showOutsidePanel("p", "end", `The run has ended${status ? ` with status ${status}` : ""}.`),
};

/** @type {(from: number) => Promise<{first: number, events: any[]} | null>} */
async function news(from) {
  for (let tries = 0; tries < RETRIES; tries++) {
    try {
      return await (await fetch(`/events?token=${token}&from=${from}`)).json();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  return null;
}

for (let next = 0, hasEnded = false; ; ) {
  // After the end, this tells the server that all is shown.
  const reply = await news(next);
  if (hasEnded) break;
  if (!reply) {
    showOutsidePanel("p", "end", "The program can no longer be reached.");
    break;
  }
  const { first, events } = reply;
  const page = document.documentElement;
  const isFollowing = page.scrollHeight - page.scrollTop - page.clientHeight < 100;
  if (first > next) main.append(element("p", "log", "Earlier output is no longer kept."));
  events.forEach((event, index) => SHOW[event.event]?.(event, first + index));
  next = first + events.length;
  const last = events.at(-1)?.event;
  hasEnded = last === "end";
  if (last && isFollowing) page.scrollTop = page.scrollHeight;
  if (last === "ask") main.querySelector(":enabled")?.focus();
}
