import { existsSync } from 'node:fs';
import { type Assignment, expand, parseEnvFile } from './env-file';
import type { Mistake } from './errors';
import { readTextFile } from './text-file';
import { looksLikeKey } from './values';

export interface Sources {
  /** Default: `process.env`. */
  env?: Record<string, string | undefined> | undefined;
  /** Later files win. Default: `.env`, if there is one. */
  envFiles?: string[] | undefined;
  /** By flag name without its dashes, as `flags.ts` gives them. */
  flags?: Record<string, string | undefined> | undefined;
}

export interface Given {
  /** Never empty: empty means unset. */
  text: string;
  /** How to find it again: the name as written, with its file and line. */
  label: string;
  /** The higher wins: each file in turn, then the environment, then flags. */
  rank: number;
}

/** Gathers what the operator wrote, by name. Flags are under `--name`. */
export function gatherSources({ env = process.env, envFiles, flags = {} }: Sources) {
  const mistakes: Mistake[] = [];
  const files = envFiles ?? (existsSync('.env') ? ['.env'] : []);
  const assignments = files.flatMap((file, rank) => readEnvFile(file, mistakes).map((found) => ({ ...found, rank })));

  // A reference may point into a later file, so that the order of --env-file does not matter to it.
  function resolve(assignment: Assignment, open: Assignment[]): string {
    if (assignment.literal) return assignment.text;
    const inProgress = [...open, assignment];
    return expand(assignment.text, (name) => {
      const candidates = assignments.filter((other) => other.name === name && !inProgress.includes(other));
      const last = candidates.findLast(({ text }) => text !== '') ?? candidates[0];
      return env[name] || (last && resolve(last, inProgress));
    });
  }

  const given = new Map<string, Given>();
  const add = (name: string, entry: Given) => entry.text.trim() !== '' && given.set(name, entry);
  for (const assignment of assignments) {
    const { name, where, rank } = assignment;
    add(name, { text: resolve(assignment, []), label: `${name} (${where})`, rank });
  }
  for (const [name, text = ''] of Object.entries(env)) {
    // `docker run --env-file` hands a file's references over unexpanded.
    const reference = /^\$\{(\w+)\}\s*$/.exec(text)?.[1];
    const meant = reference ? env[reference] || given.get(reference)?.text || '' : text;
    add(name, { text: meant, label: name, rank: files.length });
  }
  for (const [flag, text = ''] of Object.entries(flags)) {
    add(`--${flag}`, { text, label: `--${flag}`, rank: files.length + 1 });
  }
  return { given, mistakes };
}

function readEnvFile(file: string, mistakes: Mistake[]): Assignment[] {
  try {
    const parsed = parseEnvFile(readTextFile(file), file);
    mistakes.push(...parsed.mistakes);
    return parsed.assignments;
  } catch (error) {
    mistakes.push({ name: looksLikeKey(file) ? '--env-file' : file, fix: (error as Error).message });
    return [];
  }
}
