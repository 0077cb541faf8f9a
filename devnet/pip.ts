import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);

export const CACHE_DIR = join(__dirname, '..', '.cache');

function hasPip(): Promise<boolean> {
  return run('python3', ['-m', 'pip', '--version']).then(
    () => true,
    () => false,
  );
}

/**
 * Returns `.cache/<name>`, having `requirement` (a line of a requirements file) installed there first if need be.
 * The folder appears whole or not at all, so several processes may ask at once. Undefined without pip.
 */
export async function pipInstall(name: string, requirement: string): Promise<string | undefined> {
  const folder = join(CACHE_DIR, name);
  if (existsSync(folder)) return folder;
  if (!(await hasPip())) return undefined;

  mkdirSync(CACHE_DIR, { recursive: true });
  const draft = mkdtempSync(`${folder}.draft-`);
  try {
    const requirements = join(draft, 'requirements.txt');
    writeFileSync(requirements, `${requirement}\n`);
    await run('python3', ['-m', 'pip', 'install', '--quiet', '--no-compile', '--target', draft, '-r', requirements]);
    renameSync(draft, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}
