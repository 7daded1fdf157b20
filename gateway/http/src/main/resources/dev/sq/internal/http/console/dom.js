// Builds elements. A string always becomes a text node, so nothing that a node sends can become markup.

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? '' : value);
  }
  return fill(element, children);
}

export const h = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/** Replaces the children. Lists are flattened, and null and false are left out. */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child != null && child !== false) fragment.append(child);
  element.replaceChildren(fragment);
  return element;
}

/** Like fill, but changes only what differs, so that a refresh keeps focus and selection. It moves no listeners. */
export function patch(element, ...children) {
  align(element, fill(document.createDocumentFragment(), children));
}

function align(present, wanted) {
  const nodes = [...wanted.childNodes];
  while (present.childNodes.length > nodes.length) present.lastChild.remove();
  nodes.forEach((node, at) => {
    const old = present.childNodes[at];
    if (!old) present.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old.isEqualNode(node)) return;
    else if (node instanceof Text) old.data = node.data;
    else {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) old.setAttribute(name, value);
      align(old, node);
    }
  });
}
