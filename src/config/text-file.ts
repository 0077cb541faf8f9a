import { readFileSync, statSync } from 'node:fs';

const LARGEST_FILE = 1024 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'this user may not read it',
  EISDIR: 'it is a folder',
};

/** Reads text in whichever encoding an editor saved it, with `\n` line ends. Errors leave out the path. */
export function readTextFile(path: string): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= LARGEST_FILE) bytes = readFileSync(path);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new Error(REASONS[code] ?? `it cannot be read (${code})`);
  }
  if (!bytes) throw new Error('it is over 1 MB, so it is not the file that was meant');
  return new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replaceAll('\uFEFF', '')
    .replace(/\r+\n|\r/g, '\n');
}

/** Without a byte-order mark, UTF-16 shows by the zero half of its first letter. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Like geth, takes the first line. */
export function readPasswordFile(path: string): string {
  return readTextFile(path).split('\n')[0] ?? '';
}
