import { Command, Option } from 'commander';
import { allSettings, ignored } from './rollups';
import type { Sources } from './sources';
import { boolean } from './values';

const flagsOf = (settings: typeof allSettings) => settings.flatMap(({ flags }) => flags ?? []);
const switches = new Set([...flagsOf(allSettings.filter(({ schema }) => schema === boolean)), ...ignored.switches]);
const known = new Set([...flagsOf(allSettings), ...ignored.flags, ...ignored.switches, 'env-file']);

/** Gives a program `--env-file` and every setting's flags. Parse it with `normalizeArguments`. */
export function addSettingFlags(program: Command): Command {
  const collect = (file: string, files: string[] = []) => [...files, file];
  program.option('--env-file <file>', 'read settings from this file in place of .env; repeatable', collect);
  const option = (flag: string, text = '') =>
    new Option(`--${flag} ${switches.has(flag) ? '[bool]' : '<value>'}`, text);
  for (const { name, flags = [], description } of allSettings) {
    const text = `${description.replaceAll('`', '')} [${name}]`;
    for (const [index, flag] of flags.entries()) program.addOption(option(flag, text).hideHelp(index > 0));
  }
  for (const flag of [...ignored.flags, ...ignored.switches]) program.addOption(option(flag).hideHelp());
  // Commander quotes an unknown flag with its value, which may be the key.
  program.configureOutput({ outputError: (text, write) => write(withoutValues(text)) });
  // A wrong command line ends like wrong settings.
  return program.exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2));
}

function withoutValues(text: string): string {
  return text
    .replace(/('-[\w.-]+)=[^\n]*'/, "$1'")
    .replace(/(0x)?[0-9a-f]{64}|([a-z]+ ){11,}[a-z]+(?=')/gi, '[hidden]');
}

/** Go's flags may have one dash, and a bare switch must not take the command after it for its value. */
export function normalizeArguments(argv: string[]): string[] {
  const normal: string[] = [];
  for (let index = 0; index < argv.length; index++) {
    const argument = argv[index] ?? '';
    const [, flag = '', value] = /^--?([^=]+)(?:=(.*))?$/s.exec(argument) ?? [];
    const next = argv[index + 1];
    if (!known.has(flag)) normal.push(argument);
    else if (value !== undefined) normal.push(`--${flag}=${value}`);
    else if (switches.has(flag) && next !== '' && !boolean.safeParse(next).success) normal.push(`--${flag}=true`);
    else if (next === undefined) normal.push(`--${flag}`);
    else normal.push(`--${flag}=${argv[++index]}`);
  }
  return normal;
}

/** What a parsed program was given, ready for `loadSettings`. */
export function settingSources(program: Command): Sources {
  const values = program.opts<Record<string, string | undefined>>();
  const flags = program.options.filter((option) => known.has(option.name()) && option.name() !== 'env-file');
  return {
    envFiles: program.opts<{ envFile?: string[] }>().envFile,
    flags: Object.fromEntries(flags.map((option) => [option.name(), values[option.attributeName()]])),
  };
}

/** For a program with no commands: `loadSettings({ purpose, ...parseSettingFlags(process.argv.slice(2)) })`. */
export function parseSettingFlags(argv: string[]): Sources {
  const program = addSettingFlags(new Command().description('Runs the validator until it is stopped.'));
  return settingSources(program.parse(normalizeArguments(argv), { from: 'user' }));
}

/** The worker's settings, if the arguments hold nothing else: no command, no `--help`, no unknown flag. */
export function workerSources(argv: string[]): Sources | undefined {
  const program = addSettingFlags(new Command());
  const { operands, unknown } = program.parseOptions(normalizeArguments(argv));
  return operands.length + unknown.length === 0 ? settingSources(program) : undefined;
}
