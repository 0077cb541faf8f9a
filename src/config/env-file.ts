/** Docker Compose's `.env` dialect. Node's own parser and dotenv skip lines they cannot read, which hides mistakes. */
import type { Mistake } from './errors';

export interface Assignment {
  name: string;
  text: string;
  /** Single quotes keep `${…}` as it is. */
  literal: boolean;
  /** File and line. */
  where: string;
}

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_][\w.-]*)\s*(?:=|:(?!\/\/))(.*)$/;
const QUOTED: Record<string, RegExp> = {
  '"': /^"((?:\\.|[^"\\])*)"\s*(?:#[^\n]*)?$/s,
  "'": /^'(.*?)'\s*(?:#[^\n]*)?$/s,
  // Word processors and chat programs curl the quotes of whatever is pasted through them.
  '“': /^“(.*?)[”“]\s*(?:#.*)?$/,
  '‘': /^‘(.*?)’\s*(?:#.*)?$/,
};
const ESCAPES: Record<string, string> = { n: '\n', '"': '"', '\\': '\\', $: '$$' };

export function parseEnvFile(content: string, file: string): { assignments: Assignment[]; mistakes: Mistake[] } {
  const assignments: Assignment[] = [];
  const mistakes: Mistake[] = [];
  const lines = content.replace(/[\u200B-\u200D\u2060]|\cZ/g, '').split('\n');

  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]?.trim() ?? '';
    // A bare name is Compose's way to pass a variable through.
    if (/^(#|$)|^(export\s+)?[A-Z]+(_+[A-Z0-9]+)+$/.test(line)) continue;
    const where = `${file}:${index + 1}`;
    const [, name, rest] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined || rest === undefined) {
      mistakes.push({ name: where, fix: 'write NAME=value, or start the line with # to leave it out' });
      continue;
    }

    const value = rest.trim();
    const quote = value.charAt(0);
    const pattern = QUOTED[quote];
    if (!pattern) {
      assignments.push({ name, text: rest.replace(/\s#.*/, '').trim(), literal: false, where });
      continue;
    }
    // Only a PEM block runs over several lines; anything else that does has lost its closing quote.
    const end = value.startsWith('-----', 1) ? lines.findIndex((l, i) => i >= index && closes(l, quote)) : index;
    const [, inner] = pattern.exec([value, ...lines.slice(index + 1, end + 1)].join('\n')) ?? [];
    if (inner === undefined) {
      mistakes.push({ name: where, fix: 'close the quote, and put nothing after it but a # comment' });
      continue;
    }
    const text = quote === '"' ? inner.replace(/\\(.)/g, (all, letter: string) => ESCAPES[letter] ?? all) : inner;
    assignments.push({ name, text, literal: quote === "'" || quote === '‘', where });
    index = Math.max(index, end);
  }
  return { assignments, mistakes };
}

function closes(line: string, quote: string): boolean {
  return line.trimEnd().endsWith(quote);
}

/** Fills in `${NAME}`, `${NAME:-default}` and `$$`. `$NAME` is filled only if it is set, as passwords have dollars. */
export function expand(text: string, lookUp: (name: string) => string | undefined): string {
  return text.replace(
    /\$\$|\$\{(\w+)(?::?([-?])((?:[^{}]|\{[^{}]*\})*))?\}|\$([A-Za-z_]\w*)/g,
    (all, braced?: string, operator?: string, fallback = '', bare?: string) => {
      if (bare) return lookUp(bare) ?? all;
      if (!braced) return '$';
      return lookUp(braced) || (operator === '-' ? expand(fallback, lookUp) : '');
    },
  );
}
