// Any text may come from a node or an opponent. It reaches the page only through here, and only as text.

const MAX_TEXT_CHARS = 400;
const SVG_TAGS = new Set(['svg', 'rect', 'polygon']);
const drawnFrom = new WeakMap();

export const byId = (id) => document.getElementById(id);

/** `el('p.quiet', { title }, 'text', child)`. Attributes are optional; null and false are left out. */
export function el(selector, ...content) {
  const [tag, ...classes] = selector.split('.');
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS('http://www.w3.org/2000/svg', tag)
    : document.createElement(tag);
  if (classes.length > 0) node.classList.add(...classes);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) node.setAttribute(name, name === 'href' ? value : tame(value));
  }
  node.append(
    ...content
      .flat(2)
      .filter(isPresent)
      .map((child) => (child instanceof Node ? child : tame(child))),
  );
  return node;
}

/** Makes `parent` hold `draw(item)` for each item. Unchanged items keep their nodes, and so selection and focus. */
export function drawList(parent, items, draw) {
  const spare = new Map([...parent.children].map((node) => [drawnFrom.get(node), node]));
  const nodes = items.map((item) => {
    const source = JSON.stringify(item);
    const node = spare.get(source) ?? draw(item);
    spare.delete(source);
    drawnFrom.set(node, source);
    return node;
  });
  const wanted = new Set(nodes);
  for (const node of [...parent.children]) if (!wanted.has(node)) node.remove();
  nodes.forEach((node, index) => {
    if (parent.children[index] !== node) parent.insertBefore(node, parent.children[index] ?? null);
  });
}

/** Makes `parent` hold `nodes`, keeping each present node that looks the same as its replacement. */
export function drawNodes(parent, nodes) {
  const byMarkup = new Map(nodes.filter(isPresent).map((node) => [node.outerHTML, node]));
  drawList(parent, [...byMarkup.keys()], (markup) => byMarkup.get(markup));
}

export function setText(node, text) {
  if (node.textContent !== tame(text)) node.textContent = tame(text);
}

/** Shortens, and makes visible the characters that could reorder or hide their neighbours. */
function tame(value) {
  const text = String(value);
  const short = text.length > MAX_TEXT_CHARS ? `${text.slice(0, MAX_TEXT_CHARS)}…` : text;
  return short.replace(/\s+/g, ' ').replace(/[\p{Cc}\p{Bidi_Control}]/gu, '\ufffd');
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}
