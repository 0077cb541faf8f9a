import { type Mistake, SettingsError } from './errors';
import { nearMiss } from './near-miss';
import type { Setting } from './setting';
import { type Given, gatherSources, type Sources } from './sources';
import { secretText } from './values';

/** Reads settings one at a time and keeps the mistakes, so that only what a run uses is demanded or checked. */
export interface Reader {
  /** The value, else the default. A mistaken value is noted and read as the default. */
  get<Value>(setting: Setting<Value> & { default: string }): Value;
  get<Value>(setting: Setting<Value>): Value | undefined;
  /** Notes a mistake, with `fix`, if the setting is missing. */
  require<Value>(setting: Setting<Value>, fix: string): Value | undefined;
  /** Where and how it was written, if it was. */
  given(setting: Setting): Given | undefined;
  /** Everything set under names that begin so. */
  startingWith(prefix: string): Record<string, string>;
  mistake(setting: Setting, fix: string): void;
  notice(text: string): void;
  /** Throws every mistake noted, or returns the notices. */
  finish(): string[];
}

/** `table` has every setting with all of its names; `ignored` are names that are known to mean nothing. */
export function createReader(sources: Sources, table: Setting[], ignored: string[]): Reader {
  const { given: written, mistakes } = gatherSources(sources);
  const notices: string[] = [];
  const rows = new Map(table.map((row) => [row.name, row]));

  function given(setting: Setting): Given | undefined {
    const { name, aliases = [], flags = [] } = rows.get(setting.name) ?? setting;
    const found = [name, ...aliases, ...flags.map((flag) => `--${flag}`)].flatMap((key) => written.get(key) ?? []);
    return found.sort((a, b) => b.rank - a.rank)[0];
  }

  function mistake(setting: Setting, fix: string): void {
    const name = given(setting)?.label ?? setting.name;
    if (!mistakes.some((noted) => noted.name === name)) mistakes.push({ name, fix });
  }

  function get<Value>(setting: Setting<Value>): Value | undefined {
    const text = given(setting)?.text;
    if (text?.includes('\uFFFD')) {
      mistake(setting, 'it has letters in an unknown encoding; save the file as UTF-8');
    } else if (text !== undefined) {
      const result = setting.schema.safeParse(Object.is(setting.schema, secretText) ? text : tidy(text));
      if (result.success) return result.data;
      mistake(setting, result.error.issues[0]?.message ?? 'not valid');
    }
    return setting.default === undefined ? undefined : setting.schema.parse(setting.default);
  }

  /** A slip that leaves a setting unset could quietly turn a role off, so it stops the start. */
  function findSlips(): Mistake[] {
    const owners = new Map(table.flatMap((row) => [row.name, ...(row.aliases ?? [])].map((name) => [name, row])));
    const known = [...owners.keys(), ...ignored];
    const slips: Mistake[] = [];
    for (const [name, { label }] of written) {
      const meant = name.startsWith('--') || known.includes(name) ? undefined : nearMiss(name, known);
      const row = meant && owners.get(meant);
      if (!row) continue;
      if (given(row)) notices.push(`${label} is not a setting and was ignored; did you mean ${meant}?`);
      else slips.push({ name: label, fix: `not a setting; did you mean ${meant}?` });
    }
    return slips;
  }

  return {
    get: get as Reader['get'],
    given,
    mistake,
    require(setting, fix) {
      if (!given(setting)) mistake(setting, `not set; ${fix}`);
      return get(setting);
    },
    startingWith: (prefix) =>
      Object.fromEntries([...written].flatMap(([name, { text }]) => (name.startsWith(prefix) ? [[name, text]] : []))),
    notice: (text) => void notices.push(text),
    finish() {
      const all = [...findSlips(), ...mistakes];
      if (all.length > 0) throw new SettingsError(all);
      return notices;
    },
  };
}

/** Docker and systemd can leave a file's quotes and spaces on a value. */
function tidy(text: string): string {
  return text
    .trim()
    .replace(/^(["'])(.+)\1$/s, '$2')
    .trim();
}
