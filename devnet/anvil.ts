import { type Address, createTestClient, type Hex, http, publicActions, walletActions } from 'viem';
import { privateKeyToAddress } from 'viem/accounts';
import { foundry } from 'viem/chains';
import { spawnChild } from './child';

export type AnvilAccount = { address: Address; privateKey: Hex };

const account = (privateKey: Hex): AnvilAccount => ({ address: privateKeyToAddress(privateKey), privateKey });

/** Anvil's ten funded, unlocked accounts. Their keys are public knowledge. */
export const anvilAccounts = [
  account('0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80'),
  account('0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d'),
  account('0x5de4111afa1a4b94908f83103eb1f1706367c2e68ca870fc3fb9a804cdab365a'),
  account('0x7c852118294e51e653712a81e05800f419141751be58f605c371e15141b007a6'),
  account('0x47e179ec197488593b187f80a00eb0da91f1b9d0b13f8733639f19c30a34926a'),
  account('0x8b3a350cf5c34c9194ca85829a2df0ec3153be0318b5e2d3348e872092edffba'),
  account('0x92db14e403b83dfe3df233f83dfa3a0d7096f21ca9b0d6d6b8d88b2b4ec1564e'),
  account('0x4bbbf85ce3377467afe5d46f804f221813b2bb87f24d81f60f1fcdbf7cbf4356'),
  account('0xdbda1821b80551c9d65939329250298aa3472ba22feea921c0cf5d620ea67b97'),
  account('0x2a871d0798f97d79848a013d4936a73bf4cc922c825d33c1cf7073dff6d409c6'),
] as const;

export type AnvilOptions = {
  /** Unix seconds of the genesis block. */
  timestamp?: number | bigint;
  /** Seconds between blocks. Without it, each transaction is mined at once. */
  blockTime?: number;
  args?: readonly string[];
};

export type AnvilClient = ReturnType<typeof createAnvilClient>;
export type Anvil = { url: string; wsUrl: string; client: AnvilClient; stop: () => Promise<void> };

export function createAnvilClient(url: string, chainId: number = foundry.id) {
  return createTestClient({
    mode: 'anvil',
    chain: { ...foundry, id: chainId },
    transport: http(url, { retryCount: 0, timeout: 120_000 }),
    cacheTime: 0,
    pollingInterval: 25,
  })
    .extend(publicActions)
    .extend(walletActions);
}

export async function startAnvil({ timestamp, blockTime, args = [] }: AnvilOptions = {}): Promise<Anvil> {
  // Anvil picks the port itself and prints it, so nobody can take it in between.
  const child = spawnChild(anvilBinary(), [
    ...['--host', '127.0.0.1'],
    ...(args.includes('--port') ? [] : ['--port', '0']),
    ...(timestamp === undefined ? [] : ['--timestamp', String(timestamp)]),
    ...(blockTime === undefined ? [] : ['--block-time', String(blockTime)]),
    ...args,
  ]);
  try {
    const [, host] = await child.waitForOutput(/Listening on (\S+)\s/);
    const url = `http://${host}`;
    const chainId = await createAnvilClient(url).getChainId();
    return { url, wsUrl: `ws://${host}`, client: createAnvilClient(url, chainId), stop: child.kill };
  } catch (error) {
    await child.kill();
    throw error;
  }
}

function anvilBinary(): string {
  const arch = process.arch === 'x64' ? 'amd64' : process.arch;
  const file = process.platform === 'win32' ? 'anvil.exe' : 'anvil';
  return require.resolve(`@foundry-rs/anvil-${process.platform}-${arch}/bin/${file}`);
}
