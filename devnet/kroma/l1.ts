import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, BaseError, type Hex, parseGwei, type TransactionReceipt } from 'viem';
import { signTransaction } from 'viem/accounts';
import type { AnvilAccount, AnvilClient } from '../anvil';

/** `auto` mines each transaction at once. `everyMs` mines on a timer, and with `instant` each transaction too. */
export type Mining = 'auto' | 'manual' | { everyMs: number; instant?: boolean };

/** Without `to`, a deployment. */
export type Call = { from: AnvilAccount; to?: Address; data: Hex; value?: bigint };

export type L1 = ReturnType<typeof steerL1>;

// Fixed, because a call may depend on an earlier one of its block and then cannot be estimated.
const CALL_GAS = 4_000_000n;
const DEPLOYMENT_GAS = 10_000_000n;
// Far above any fee spike that a test stages. Equal fees also make anvil keep the order of arrival.
const FEES = { maxFeePerGas: parseGwei('10000'), maxPriorityFeePerGas: parseGwei('1') };

/** Sends the devnet's own transactions and owns anvil's mining and clock. */
export function steerL1(client: AnvilClient, blockGasLimit: bigint) {
  let mining: Mining = 'auto';
  let timer: NodeJS.Timeout | undefined;
  let queue: Promise<unknown> = Promise.resolve();

  function inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = queue.then(task);
    queue = result.catch(() => {});
    return result;
  }

  const minesInstantly = () => mining === 'auto' || (mining !== 'manual' && mining.instant === true);
  const now = async () => Number((await client.getBlock()).timestamp);

  async function applyAutomine() {
    await client.setAutomine(minesInstantly());
    // Anvil overlooks what arrived while automine was off.
    if (minesInstantly() && (await client.getTxpoolStatus()).pending > 0) await client.mine({ blocks: 1 });
  }

  function setMining(mode: Mining): Promise<void> {
    clearInterval(timer);
    mining = mode;
    if (typeof mode === 'object') {
      // A tick fails only while anvil stops.
      timer = setInterval(() => void mine().catch(() => {}), mode.everyMs).unref();
    }
    return inTurn(applyAutomine);
  }

  function mine(blocks = 1): Promise<void> {
    return inTurn(() => client.mine({ blocks }));
  }

  async function mineAt(timestamp: number | undefined) {
    if (timestamp !== undefined) await client.setNextBlockTimestamp({ timestamp: BigInt(timestamp) });
    await client.mine({ blocks: 1 });
  }

  async function signAndSend(calls: readonly Call[]): Promise<Hex[]> {
    const nonces = new Map<Address, number>();
    const hashes: Hex[] = [];
    for (const { from, ...call } of calls) {
      const { address, privateKey } = from;
      const nonce = nonces.get(address) ?? (await client.getTransactionCount({ address, blockTag: 'pending' }));
      nonces.set(address, nonce + 1);
      const transaction = { ...call, ...FEES, nonce, gas: gasFor(call), chainId: client.chain.id };
      const serializedTransaction = await signTransaction({ privateKey, transaction });
      hashes.push(await client.sendRawTransaction({ serializedTransaction }));
    }
    return hashes;
  }

  /** Mines the calls in one block, at once, in any mining mode. The block is made as large as they need. */
  function attempt(calls: readonly Call[], at?: number): Promise<TransactionReceipt[]> {
    return inTurn(async () => {
      const needed = calls.reduce((sum, call) => sum + gasFor(call), 0n);
      await client.setAutomine(false);
      try {
        const hashes = await signAndSend(calls);
        if (needed > blockGasLimit / 2n) await client.setBlockGasLimit({ gasLimit: needed + blockGasLimit });
        await mineAt(at);
        return await receiptsOf(hashes);
      } finally {
        if (needed > blockGasLimit / 2n) await client.setBlockGasLimit({ gasLimit: blockGasLimit });
        await applyAutomine();
      }
    });
  }

  /** Anvil goes through the whole block for each receipt, so asking one by one would keep it busy for seconds. */
  async function receiptsOf(hashes: Hex[]): Promise<TransactionReceipt[]> {
    const latest = new Map((await client.getBlockReceipts()).map((receipt) => [receipt.transactionHash, receipt]));
    return Promise.all(hashes.map((hash) => latest.get(hash) ?? client.getTransactionReceipt({ hash })));
  }

  /** Like `attempt`, and throws with the contract's reason if a call reverts. */
  async function send(calls: readonly Call[]): Promise<TransactionReceipt[]> {
    if (calls.length === 0) return [];
    const receipts = await attempt(calls);
    for (const [position, call] of calls.entries()) {
      const receipt = receipts[position];
      if (receipt?.status === 'reverted') throw new Error(await revertReason(call, receipt.blockNumber));
    }
    return receipts;
  }

  async function revertReason({ from, ...call }: Call, blockNumber: bigint): Promise<string> {
    try {
      await client.call({ ...call, account: from.address, blockNumber });
      return 'the transaction reverted';
    } catch (error) {
      return error instanceof BaseError ? error.details : String(error);
    }
  }

  function wouldSucceed({ from, ...call }: Call): Promise<boolean> {
    return client.call({ ...call, account: from.address }).then(
      () => true,
      () => false,
    );
  }

  /** Leaves the calls to whatever mines the chain, and resolves once they have left the pool or `signal` aborts. */
  async function broadcast(calls: readonly Call[], signal: AbortSignal): Promise<void> {
    await inTurn(() => signAndSend(calls));
    for (const address of new Set(calls.map(({ from }) => from.address))) {
      const pending = () => client.getTransactionCount({ address, blockTag: 'pending' });
      while (!signal.aborted && (await client.getTransactionCount({ address })) < (await pending())) await sleep(25);
    }
  }

  return {
    client,
    attempt,
    send,
    broadcast,
    wouldSucceed,
    setMining,
    mine,
    /** The time of the latest block, in seconds. */
    now,
    /** Mines a block `seconds` after the latest one. */
    warp: (seconds: number) => inTurn(async () => mineAt((await now()) + seconds)),
    /** Mines a block at `timestamp`, unless the chain is there already. */
    warpTo: (timestamp: number) => inTurn(async () => ((await now()) < timestamp ? mineAt(timestamp) : undefined)),
    async stop() {
      clearInterval(timer);
      await queue;
    },
  };
}

function gasFor({ to }: Pick<Call, 'to'>): bigint {
  return to ? CALL_GAS : DEPLOYMENT_GAS;
}
