import {
  formatEther,
  formatGwei,
  getAddress,
  keccak256,
  parseTransaction,
  recoverTransactionAddress,
  type TransactionSerializedEIP1559,
  toHex,
} from 'viem';
import type { ContractCall, Move } from '../../rules/duty';
import * as pricing from '../../rules/fees';
import { classifyPoolError, type PoolReply } from '../../rules/pool-replies';
import {
  freeNonces,
  type L1Block,
  type SendRequest,
  type SignedTransaction,
  type UnsentCause,
} from '../../rules/transactions';
import type { Head } from '../l1/head';
import { isRevert, RpcError } from '../rpc/errors';
import { bigQuantity } from '../rpc/schemas';
import { messageOf } from '../support';
import { describeRevert, type EncodedCall, encodeListedCall, ForbiddenCallError } from './calls';
import { foreignTransaction, type SenderContext, toL1Block, transactionCount } from './context';

type Refusal = { cause: UnsentCause; reason: string };

export interface SignBatch {
  requests: SendRequest[];
  takenNonces: number[];
  committedWei: string;
  /** The newest block that the sender has seen. */
  notBefore: number;
  /** One more than the highest nonce that this sender has signed. */
  nextNonce: number | null;
}

export interface Repricing extends Pick<Move, 'summary' | 'deadline' | 'bondAtStake'> {
  call: ContractCall | null;
  previous: SignedTransaction;
  lastReply: PoolReply | null;
}

const TRANSFER_GAS = 21_000n;
/** Nodes refuse a transaction that could cost more than 1 ether, unless their operator says otherwise. */
const USUAL_NODE_FEE_CAP = 10n ** 18n;
/** The price of whatever holds the nonce is unknown, so it is outbid in large steps. */
const REFUSED_BUMP_PERCENT = 100n;

/** Simulates, prices and signs. Nothing here reaches the network's pool: the bytes are recorded first. */
export function createSigningActivities(context: SenderContext) {
  const { l1, signer, calls, settings, log, alert } = context;
  const emptyTransfer: EncodedCall = { to: signer.address, data: '0x', value: 0n };
  const limitFor = (bondAtStake: boolean) => (bondAtStake ? settings.maxFeePerGasAtStake : settings.maxFeePerGas);

  async function headFrom(block: number): Promise<Head> {
    const known = l1.current();
    if (known && known.number >= block) return known;
    await l1.refresh();
    // After a reorg onto a shorter chain that block may be long in coming.
    return l1.waitForHead((head) => head.number >= block, 1000);
  }

  async function readMarket(head: Head): Promise<pricing.Market> {
    const tip = await l1.request('eth_maxPriorityFeePerGas', [], bigQuantity).catch(() => settings.minTip);
    return {
      baseFee: pricing.larger(head.baseFeePerGas, settings.minBaseFee),
      tip: pricing.larger(tip, settings.minTip),
    };
  }

  const readBalance = (head: Head) =>
    l1.request('eth_getBalance', [signer.address, { blockHash: head.hash }], bigQuantity);

  async function estimateGas({ to, data, value }: EncodedCall, block: number): Promise<bigint> {
    const call = { from: signer.address, to, data, value: toHex(value) };
    return pricing.gasWithMargin(await l1.request('eth_estimateGas', [call, toHex(block)], bigQuantity));
  }

  async function simulate(call: ContractCall, block: number): Promise<(EncodedCall & { gas: bigint }) | Refusal> {
    try {
      const { encoded, vetted } = encodeListedCall(calls, call);
      const [check, gas] = await Promise.allSettled([vetted, estimateGas(encoded, block)]);
      // A revert is an answer even when the check could not be made.
      if (check.status === 'rejected' && check.reason instanceof ForbiddenCallError) throw check.reason;
      if (gas.status === 'rejected') throw gas.reason;
      if (check.status === 'rejected') return { cause: 'unreachable', reason: messageOf(check.reason) };
      return { ...encoded, gas: gas.value };
    } catch (error) {
      if (error instanceof ForbiddenCallError) return { cause: 'forbidden', reason: error.message };
      if (isRevert(error)) return { cause: 'would revert', reason: describeRevert(calls, error) };
      const lacksFunds =
        error instanceof RpcError &&
        (classifyPoolError(error.detail) === 'cannot pay' || /OutOfFunds/.test(error.detail));
      if (lacksFunds) return { cause: 'unfunded', reason: `${signer.address} holds too little ether. Send it more.` };
      return { cause: 'unreachable', reason: messageOf(error) };
    }
  }

  async function sign(
    { to, data, value, gas }: EncodedCall & { gas: bigint },
    details: { nonce: number; fees: pricing.Fees; head: Head; withdrawal: string | null },
  ): Promise<SignedTransaction> {
    const { nonce, fees, head, withdrawal } = details;
    const raw = await signer.signTransaction({
      type: 'eip1559',
      chainId: l1.chainId,
      to,
      data,
      value,
      gas,
      nonce,
      maxFeePerGas: fees.maxFeePerGas,
      maxPriorityFeePerGas: fees.tip,
    });
    const amounts = { gas: `${gas}`, maxFeePerGas: `${fees.maxFeePerGas}`, tip: `${fees.tip}` };
    return { nonce, hash: keccak256(raw), raw, ...amounts, signedAt: toL1Block(head), withdrawal };
  }

  /** A plain transfer costs more than 21,000 gas on chains that charge for their parent's data. */
  const withdrawalAt = async (head: Head) => ({
    ...emptyTransfer,
    gas: await estimateGas(emptyTransfer, head.number).catch(() => TRANSFER_GAS),
  });

  /** The call in bytes that this key has signed for this nonce. Those were checked then, and need no node now. */
  async function signedBefore({ raw, nonce }: SignedTransaction): Promise<(EncodedCall & { gas: bigint }) | null> {
    const serializedTransaction = raw as TransactionSerializedEIP1559;
    const { to, data = '0x', value = 0n, gas, ...signed } = parseTransaction(serializedTransaction);
    const isOurs = (await recoverTransactionAddress({ serializedTransaction })) === getAddress(signer.address);
    const isThisOne = signed.chainId === l1.chainId && (signed.nonce ?? 0) === nonce;
    return isOurs && isThisOne && to && gas ? { to, data, value, gas } : null;
  }

  /** What should hold a nonce now: the call, or an empty transfer once the call has lost its purpose. */
  async function occupant({ call, previous }: Repricing, checkedAt: number, head: Head) {
    if (!call || previous.withdrawal !== null) {
      return { call: await withdrawalAt(head), withdrawal: previous.withdrawal ?? 'withdrawn' };
    }
    const simulated = await simulate(call, checkedAt);
    if ('gas' in simulated) return { call: simulated, withdrawal: null };
    if (simulated.cause !== 'unreachable') return { call: await withdrawalAt(head), withdrawal: simulated.reason };
    // Not knowing is no reason to withdraw it, nor to let it hold up the nonces behind it.
    return { call: await signedBefore(previous), withdrawal: null };
  }

  async function reprice(item: Repricing, checkedAt: number, head: Head, market: pricing.Market, balance: bigint) {
    const { previous, lastReply, summary } = item;
    const old = { maxFeePerGas: BigInt(previous.maxFeePerGas), tip: BigInt(previous.tip) };
    const { call, withdrawal } = await occupant(item, checkedAt, head);
    if (!call) return null;
    const isNewlyWithdrawn = withdrawal !== previous.withdrawal;
    const affordable = pricing.larger(0n, balance - call.value) / call.gas;
    const signWith = (fees: pricing.Fees) => sign(call, { nonce: previous.nonce, fees, head, withdrawal });

    // A transaction that no pool would take need not be outbid; it needs a lower price.
    if (!isNewlyWithdrawn && (lastReply === 'over the fee cap' || lastReply === 'cannot pay')) {
      const ceiling = lastReply === 'cannot pay' ? affordable : old.maxFeePerGas / 2n;
      const fees = pricing.openingFees(market, pricing.smaller(ceiling, limitFor(item.bondAtStake)));
      if (fees.maxFeePerGas >= head.baseFeePerGas && fees.maxFeePerGas < old.maxFeePerGas) return signWith(fees);
      const message = `"${summary}" is refused by L1 endpoints: ${lastReply}`;
      alert({ kind: 'sender-trouble', cause: `${lastReply}:${previous.nonce}`, severity: 'critical', message });
      return null;
    }

    const left = item.deadline === null ? null : item.deadline - head.timestamp;
    const pressure = { waited: head.timestamp - previous.signedAt.timestamp, left };
    const tooCheap = lastReply === 'replacement too cheap' || lastReply === 'below the floor';
    const isDue = pricing.isDueForBump(old, market, pressure, settings.resubmitAfterMs / 1000);
    if (!isNewlyWithdrawn && !tooCheap && !isDue) return null;

    // An empty transfer is cheap at any price, and must be able to replace a call that stands at the limit.
    const allowed = withdrawal === null ? limitFor(item.bondAtStake) : (settings.maxFeePerGasAtStake * 5n) / 4n;
    const limit = [affordable, USUAL_NODE_FEE_CAP / call.gas].reduce(pricing.smaller, allowed);
    const fees = pricing.bumpedFees(old, market, tooCheap ? REFUSED_BUMP_PERCENT : pricing.bumpPercent(left), limit);
    if (fees) return signWith(fees);

    const setting = item.bondAtStake ? 'VALIDATOR_MAX_FEE_PER_GAS_AT_STAKE' : 'VALIDATOR_MAX_FEE_PER_GAS';
    const remedy = limit === allowed ? `Raise ${setting}` : 'It cannot pay more; check the gas balance';
    alert({
      kind: 'sender-trouble',
      cause: `fee-limit:${previous.nonce}`,
      severity: item.bondAtStake ? 'critical' : 'warning',
      message: `"${summary}" waits at its fee limit of ${formatGwei(limit)} gwei, with the base fee at ${formatGwei(head.baseFeePerGas)} gwei. ${remedy}.`,
    });
    return null;
  }

  /** Not at the head: an attempt that was frozen and overtaken would take its successor's work for a stranger's. */
  async function warnIfSpent(nonce: number, block: number): Promise<void> {
    const count = await transactionCount(context, block).catch(() => 0);
    if (count > nonce) alert(foreignTransaction(context, count - 1));
  }

  return {
    /** One result for each request, in order. A refused request takes no nonce. */
    async signTransactions(batch: SignBatch): Promise<(SignedTransaction | Refusal)[]> {
      const askedAt = Math.max(batch.notBefore, ...batch.requests.map((request) => request.notBefore));
      const head = await headFrom(askedAt);
      const [minedCount, balance, market, simulations] = await Promise.all([
        transactionCount(context, head),
        readBalance(head),
        readMarket(head),
        Promise.all(
          batch.requests.map(async (request) => [request, await simulate(request.call, head.number)] as const),
        ),
      ]);
      if (batch.nextNonce !== null && minedCount > batch.nextNonce) void warnIfSpent(batch.nextNonce, askedAt);

      const nonces = freeNonces(minedCount, batch.takenNonces);
      const results: (Promise<SignedTransaction> | Refusal)[] = [];
      let available = balance - pricing.larger(0n, BigInt(batch.committedWei));
      for (const [request, call] of simulations) {
        if ('cause' in call) {
          log.debug({ what: request.summary, ...call }, 'transaction not sent');
          results.push(call);
          continue;
        }
        const limit = pricing.smaller(limitFor(request.bondAtStake), USUAL_NODE_FEE_CAP / call.gas);
        const affordable = (available - call.value) / call.gas;
        const needed = pricing.smaller(head.baseFeePerGas + market.tip, limit);
        if (affordable < needed || available < call.value) {
          const cost = formatEther(needed * call.gas + call.value);
          const reason = `it needs ${cost} ETH, and ${signer.address} has ${formatEther(pricing.larger(0n, available))} ETH free. Send it more.`;
          results.push({ cause: 'unfunded', reason });
          continue;
        }
        const fees = pricing.openingFees(market, pricing.smaller(limit, affordable));
        available -= call.gas * fees.maxFeePerGas + call.value;
        results.push(sign(call, { nonce: nonces.next().value, fees, head, withdrawal: null }));
      }
      return Promise.all(results);
    },

    /** For each pending transaction, a replacement or `null`. `checkedAt` is a block at which none was mined. */
    async repriceTransactions(items: Repricing[], checkedAt: L1Block): Promise<(SignedTransaction | null)[]> {
      const head = await headFrom(checkedAt.number);
      const [market, balance] = await Promise.all([readMarket(head), readBalance(head)]);
      const replace = (item: Repricing) =>
        reprice(item, checkedAt.number, head, market, balance).catch((error: unknown) => {
          log.warn({ what: item.summary, error: messageOf(error) }, 'could not sign a replacement');
          return null;
        });
      return Promise.all(items.map(replace));
    },

    /** Empty transfers for nonces that hold up the queue. */
    async signWithdrawals(nonces: number[], reason: string): Promise<SignedTransaction[]> {
      const head = await headFrom(0);
      const [market, call] = await Promise.all([readMarket(head), withdrawalAt(head)]);
      const fees = pricing.openingFees(market, settings.maxFeePerGasAtStake);
      return Promise.all(nonces.map((nonce) => sign(call, { nonce, fees, head, withdrawal: reason })));
    },
  };
}
