import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Reader } from './reader';
import type { Setting } from './setting';
import type { KeySettings } from './settings';
import { key as table } from './table';
import { readPasswordFile, readTextFile } from './text-file';

const KINDS: Setting[] = [table.privateKey, table.mnemonic, table.keystore, table.signerUrl];

export function hasKey(reader: Reader): boolean {
  return KINDS.some((kind) => reader.given(kind));
}

export function readKey(reader: Reader): KeySettings | undefined {
  const given = KINDS.filter((kind) => reader.given(kind));
  // A key on the command line is meant in place of the usual one. Any other two could be either.
  const onCommandLine = given.filter((kind) => reader.given(kind)?.label.startsWith('--'));
  const [chosen, ...others] = onCommandLine.length > 0 ? onCommandLine : given;
  if (!chosen) return undefined;
  for (const other of others) reader.mistake(other, `${reader.given(chosen)?.label} is set too; keep only one key`);

  if (chosen === table.privateKey) {
    const privateKey = reader.get(table.privateKey);
    return privateKey && { kind: 'privateKey', privateKey };
  }
  if (chosen === table.mnemonic) {
    const mnemonic = reader.get(table.mnemonic);
    const hdPath = reader.get(table.hdPath);
    return mnemonic ? { kind: 'mnemonic', mnemonic, hdPath } : undefined;
  }
  return chosen === table.keystore ? readKeystore(reader) : readRemote(reader);
}

export function readPassword(reader: Reader): string | undefined {
  if (reader.given(table.password) && reader.given(table.passwordFile)) {
    reader.mistake(table.passwordFile, `${table.password.name} is set too; keep only one`);
  }
  return reader.get(table.password) ?? fromFile(reader, table.passwordFile, readPasswordFile);
}

function readKeystore(reader: Reader): KeySettings | undefined {
  const path = fromFile(reader, table.keystore, findKeystore);
  if (!reader.given(table.passwordFile)) {
    reader.require(table.password, `the keystore needs it, or ${table.passwordFile.name}`);
  }
  const password = readPassword(reader);
  return path && password !== undefined ? { kind: 'keystore', path, password } : undefined;
}

/** geth and Nitro name the folder, not the file. */
function findKeystore(path: string): string {
  let isFolder = false;
  try {
    isFolder = statSync(path).isDirectory();
  } catch {
    // Reading it, below, gives the reason without the path.
  }
  const [name = '', ...more] = isFolder ? readdirSync(path).filter((entry) => !entry.startsWith('.')) : [];
  if (isFolder && (!name || more.length > 0)) throw new Error('the folder must hold just one file; name the keystore');
  readTextFile(join(path, name));
  return join(path, name);
}

function readRemote(reader: Reader): KeySettings | undefined {
  const url = reader.get(table.signerUrl);
  const address = reader.require(table.signerAddress, 'give the account that the remote signer signs for');
  if (reader.given(table.signerCert)) reader.require(table.signerKey, 'the client certificate needs its key');
  if (reader.given(table.signerKey)) reader.require(table.signerCert, 'the client key needs its certificate');
  const [ca, cert, key] = [table.signerCa, table.signerCert, table.signerKey].map((setting) =>
    fromFile(reader, setting, readTextFile),
  );
  if (!url || !address) return undefined;
  return { kind: 'remote', url, address, ...((ca || cert) && { tls: { ca, cert, key } }) };
}

function fromFile(reader: Reader, setting: Setting<string>, read: (path: string) => string): string | undefined {
  const path = reader.get(setting);
  try {
    return path && read(path);
  } catch (error) {
    reader.mistake(setting, `check the path: ${(error as Error).message}`);
    return undefined;
  }
}
