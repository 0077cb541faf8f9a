import { execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(__dirname, '..');
let built: string | undefined;

function digestOfSource(): string {
  const digest = createHash('sha256');
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' }).map((file) =>
    join('src', file),
  );
  for (const file of ['package.json', 'scripts/build.js', ...sources.sort()]) {
    if (statSync(join(ROOT, file)).isFile()) digest.update(file).update(readFileSync(join(ROOT, file)));
  }
  return digest.digest('hex').slice(0, 16);
}

/** The folder of the product as it is packaged, built once for each state of the source. It starts far sooner than tsx. */
export function builtProgram(): string {
  built ??= join(ROOT, '.cache', 'builds', digestOfSource());
  if (!existsSync(built)) {
    const draft = `${built}-${randomUUID()}`;
    execFileSync(process.execPath, [join(ROOT, 'scripts', 'build.js'), draft], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    try {
      renameSync(draft, built);
    } catch {
      // Another process has built the same.
      rmSync(draft, { recursive: true });
    }
  }
  return built;
}

/** Node's arguments for an entry point: the source under tsx, or the packaged bin, which is both. */
export function entryArguments(entry: 'worker' | 'client', from: 'build' | 'source'): string[] {
  if (from === 'source') return ['--import', require.resolve('tsx'), join(ROOT, 'src', `${entry}.ts`)];
  return [join(builtProgram(), 'bin.js')];
}
