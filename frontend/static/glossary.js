// Makes the first use of each term on a page open its meaning. Terms and meanings come from the glossary's page.

// Controls keep their own names, and parts that are swapped in must stay as the server sent them.
const LEFT_ALONE = "a, button, label, select, summary, textarea, h1, h2, h3, script, svg, code, .chart, [data-part], form, tbody th, #reference, #glossary";
const response = await fetch(`${document.documentElement.dataset.root}/glossary`).catch(() => null);
const glossary = new DOMParser().parseFromString(response?.ok ? await response.text() : "", "text/html");
const terms = [...glossary.querySelectorAll("#glossary dt")].map((term, index) => ({
  pattern: new RegExp(`(?<![\\p{L}\\d])(?:${term.dataset.pattern})(?![\\p{L}\\d])`, "iu"),
  meaning: Object.assign(document.createElement("div"), { id: `term-${index}`, className: "meaning", popover: "auto" }),
  parts: [Object.assign(document.createElement("strong"), { textContent: term.textContent }), term.nextElementSibling.textContent],
}));

function firstUse(pattern) {
  const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const text = texts.currentNode;
    const found = pattern.exec(text.data);
    if (found && !text.parentElement.closest(LEFT_ALONE) && text.parentElement.checkVisibility()) return [text, found];
  }
  return [];
}

function markTerms() {
  for (const { pattern, meaning, parts } of terms) {
    const [text, found] = document.querySelector(`[popovertarget="${meaning.id}"]`) ? [] : firstUse(pattern);
    if (!found) continue;
    // One element in the text's place, or a row of items would space the pieces apart.
    const whole = document.createElement("span");
    const button = Object.assign(document.createElement("button"), { type: "button", className: "term", textContent: found[0] });
    button.setAttribute("popovertarget", meaning.id);
    whole.append(text.data.slice(0, found.index), button, text.data.slice(found.index + found[0].length));
    text.replaceWith(whole);
    meaning.replaceChildren(...parts);
    document.querySelector("main").append(meaning);
  }
}

markTerms();
document.addEventListener("results", markTerms);
