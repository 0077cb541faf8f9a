// Builds the package into dist/, or into the folder given: the program, the workflow bundle and the status page.
const { cpSync, existsSync, rmSync, writeFileSync } = require('node:fs');
const { join, resolve } = require('node:path');
const { buildSync } = require('esbuild');
require('tsx/cjs');
const { bundleWorkflows } = require('../src/temporal/bundle.ts');

const root = join(__dirname, '..');
const out = resolve(process.argv[2] ?? join(root, 'dist'));

async function build() {
  rmSync(out, { recursive: true, force: true });
  buildSync({
    entryPoints: ['bin', 'worker'].map((name) => join(root, 'src', `${name}.ts`)).filter(existsSync),
    outdir: out,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    supported: { 'dynamic-import': false },
    logLevel: 'warning',
  });
  writeFileSync(join(out, 'workflow-bundle.js'), await bundleWorkflows());
  cpSync(join(root, 'src', 'monitor', 'page'), join(out, 'page'), { recursive: true });
}

build().catch((error) => {
  console.error(error);
  process.exit(1);
});
