import { type Address, isAddressEqual } from 'viem';
import type { AnvilClient } from '../anvil';
import type { MoveNamer } from './scenario';

/** `move` is `null` for an empty transfer that only uses up a nonce. */
export type MinedMove = { nonce: number; move: string | null; succeeded: boolean };

export type TransactionAudit = {
  mined: MinedMove[];
  /** Mined, with success or not, after an earlier transaction had made the same move. */
  duplicates: string[];
  /** Nonces with no transaction, below one that waits in the pool. */
  nonceGaps: string[];
  pooled: number[];
};

/** Reads what one account has sent, from the chain and its pool alone. */
export async function auditTransactions(
  client: AnvilClient,
  { account, firstBlock, nameMove }: { account: Address; firstBlock: bigint; nameMove: MoveNamer },
): Promise<TransactionAudit> {
  const mined: MinedMove[] = [];
  const duplicates: string[] = [];
  const made = new Set<string>();
  for (let blockNumber = firstBlock, head = await client.getBlockNumber(); blockNumber <= head; blockNumber++) {
    const { transactions } = await client.getBlock({ blockNumber, includeTransactions: true });
    for (const transaction of transactions.filter(({ from }) => isAddressEqual(from, account))) {
      const { hash, nonce, input } = transaction;
      const receipt = await client.getTransactionReceipt({ hash });
      const move = input === '0x' ? null : nameMove(transaction, receipt);
      const succeeded = receipt.status === 'success';
      mined.push({ nonce, move, succeeded });
      if (move !== null && made.has(move)) duplicates.push(`nonce ${nonce} repeats ${move}`);
      if (move !== null && succeeded) made.add(move);
    }
  }

  const pooled = (await pooledTransactions(client, account)).map(({ nonce }) => nonce);
  const nonceGaps: string[] = [];
  for (let nonce = await client.getTransactionCount({ address: account }); nonce < Math.max(...pooled); nonce++) {
    if (!pooled.includes(nonce)) nonceGaps.push(`nonce ${nonce} holds up nonce ${Math.max(...pooled)}`);
  }
  return { mined, duplicates, nonceGaps, pooled };
}

export async function pooledTransactions(client: AnvilClient, account: Address) {
  const { pending, queued } = await client.getTxpoolContent();
  return [...Object.values(pending), ...Object.values(queued)]
    .flatMap((byNonce) => Object.values(byNonce))
    .filter(({ from }) => isAddressEqual(from, account))
    .map(({ hash, nonce, maxFeePerGas }) => ({ hash, nonce: Number(nonce), maxFeePerGas: BigInt(maxFeePerGas ?? 0) }));
}
