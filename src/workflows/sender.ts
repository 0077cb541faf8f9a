import {
  CancellationScope,
  condition,
  continueAsNew,
  proxyActivities,
  proxyLocalActivities,
  setCurrentDetails,
  setHandler,
  workflowInfo,
} from '@temporalio/workflow';
import type { SenderActivities } from '../activities/sender/activities';
import type { InclusionReport } from '../activities/sender/tracking';
import { byDeadline } from '../rules/duty';
import {
  committedWei,
  type Flight,
  type L1Block,
  nonceGaps,
  openFlight,
  recordAttempt,
  resultOf,
  type SendRequest,
  type SendResult,
  urgencyOf,
} from '../rules/transactions';
import { senderStatusQuery, sendResultQuery, sendResultSignal, sendSignal } from './messages';
import { attempt, heartbeating, isHistoryLong, oneQuickTry, plain, tell, unless } from './support';

const signing = proxyLocalActivities<SenderActivities>(oneQuickTry);
// Not local: a local activity could broadcast before the history that holds the signed bytes is written.
const network = proxyActivities<SenderActivities>(heartbeating);

export interface SenderState {
  queue: SendRequest[];
  flights: Flight[];
  /** Workflows to tell, by request id. */
  waiters: Record<string, string[]>;
  /** For commands, which ask instead of being told. */
  results: SendResult[];
  lastBlock: number;
  nextNonce: number | null;
  /** Whether the pool has been searched for transactions of an earlier sender. */
  swept: boolean;
}

const BATCH_SIZE = 50;
/** These three keep the state well inside one payload when it is carried into a new run. */
const MAX_QUEUED = 500;
const MAX_PENDING = 200;
const MAX_AWAITING_DEPTH = 100;
const KEPT_RESULTS = 50;
/** How often a refusal of the price is answered at once, rather than at the next block. */
const QUICK_REPRICINGS = 4;
const COMMAND = '';

const summaryOf = ({ request, latest }: Flight) =>
  request && latest.withdrawal === null ? request.summary : `Clear nonce ${latest.nonce}`;
const describe = (summaries: string[]) => (summaries.length === 1 ? summaries[0] : `${summaries.length} transactions`);

/** The only owner of one key's nonces: sign, record, broadcast, bump, confirm. */
export async function sender(carried?: SenderState): Promise<never> {
  const state: SenderState = carried ?? {
    queue: [],
    flights: [],
    waiters: {},
    results: [],
    lastBlock: 0,
    nextNonce: null,
    swept: false,
  };
  const pending = () => state.flights.filter((flight) => !flight.mined);
  const beingDelivered = new Set<Flight>();
  const chores = new Set<Promise<unknown>>();
  let suspectedGaps: number[] = [];
  let gapsToClear: number[] = [];

  function inBackground(chore: Promise<unknown>): void {
    chores.add(chore);
    void chore.catch(() => undefined).then(() => chores.delete(chore));
  }

  function answer(result: SendResult): void {
    for (const waiter of state.waiters[result.id] ?? []) {
      if (waiter === COMMAND) state.results = [...state.results, result].slice(-KEPT_RESULTS);
      else inBackground(tell(waiter, sendResultSignal, result));
    }
    delete state.waiters[result.id];
  }

  function accept(request: SendRequest): void {
    if (typeof request?.id !== 'string' || request.id in Object.prototype) return;
    const underWay = request.id in state.waiters;
    state.waiters[request.id] = [...new Set(state.waiters[request.id]).add(request.replyTo ?? COMMAND)];
    if (underWay) return;
    const flight = state.flights.findLast((candidate) => candidate.request?.id === request.id);
    const result = flight ? resultOf(flight) : state.results.find(({ id }) => id === request.id);
    if (result?.outcome === 'mined') answer(result);
    else if (flight && !flight.mined) return;
    else if (state.queue.length < MAX_QUEUED) state.queue.push(request);
    else answer({ id: request.id, outcome: 'unsent', cause: 'unreachable', reason: "the sender's queue is full" });
  }

  function launch(flights: Flight[]): Promise<void> {
    state.flights.push(...flights);
    state.nextNonce = Math.max(state.nextNonce ?? 0, ...flights.map((flight) => flight.latest.nonce + 1));
    return deliver(flights);
  }

  async function signQueued(): Promise<void> {
    state.queue.sort((a, b) => byDeadline(a.deadline, b.deadline));
    const requests = state.queue.splice(0, Math.min(BATCH_SIZE, MAX_PENDING - pending().length));
    const batch = {
      requests,
      takenNonces: state.flights.map((flight) => flight.latest.nonce),
      committedWei: `${committedWei(state.flights)}`,
      notBefore: state.lastBlock,
      nextNonce: state.nextNonce,
    };
    const summary = describe(requests.map((request) => request.summary));
    const signed = await attempt(signing.signTransactions.executeWithOptions({ summary }, [batch]));
    const flights = requests.flatMap((request, i) => {
      const result =
        'value' in signed ? signed.value[i] : { cause: 'unreachable' as const, reason: signed.error.message };
      if (result && 'cause' in result) answer({ id: request.id, outcome: 'unsent', ...result });
      return result && 'raw' in result ? [openFlight(request, result)] : [];
    });
    if (flights.length > 0) inBackground(launch(flights));
  }

  async function clearNonces(nonces: number[], reason: string): Promise<void> {
    const signed = await attempt(signing.signWithdrawals(nonces, reason));
    if ('value' in signed) await launch(signed.value.map((transaction) => openFlight(null, transaction)));
  }

  /** Returns the flights that got a replacement. */
  async function reprice(flights: Flight[], checkedAt: L1Block): Promise<Flight[]> {
    const items = flights.map((flight) => {
      const { raw: _, ...previous } = flight.latest;
      const urgency = urgencyOf(previous.nonce, state.flights);
      const { request, lastReply } = flight;
      return { summary: summaryOf(flight), call: request?.call ?? null, previous, lastReply, ...urgency };
    });
    const summary = describe(flights.map(summaryOf));
    const signed = await attempt(signing.repriceTransactions.executeWithOptions({ summary }, [items, checkedAt]));
    return flights.filter((flight, i) => {
      const replacement = 'value' in signed && !flight.mined ? signed.value[i] : null;
      if (replacement) recordAttempt(flight, replacement);
      return replacement;
    });
  }

  async function broadcast(flights: Flight[]): Promise<void> {
    const transactions = flights.map((flight) => {
      const { nonce, hash, raw } = flight.latest;
      return { summary: summaryOf(flight), nonce, hash, raw, repeat: flight.lastReply !== null };
    });
    const summary = describe(flights.map(summaryOf));
    const replies = await network.broadcastTransactions.executeWithOptions({ summary }, [transactions]);
    for (const [i, flight] of flights.entries()) flight.lastReply = replies[i] ?? 'unknown';
  }

  /** With `unminedAt`, the flights have been out before, and may be due for a higher price or for withdrawal. */
  async function deliver(flights: Flight[], unminedAt?: L1Block): Promise<void> {
    for (const flight of flights) beingDelivered.add(flight);
    try {
      if (unminedAt) await reprice(flights, unminedAt);
      let toSend = flights;
      for (let round = 0; toSend.length > 0; round++) {
        await broadcast(toSend);
        const outbid = toSend.filter(({ lastReply, mined }) => !mined && lastReply === 'replacement too cheap');
        const checkedAt = unminedAt ?? outbid[0]?.latest.signedAt;
        toSend = checkedAt && outbid.length > 0 && round < QUICK_REPRICINGS ? await reprice(outbid, checkedAt) : [];
      }
    } finally {
      for (const flight of flights) beingDelivered.delete(flight);
    }
  }

  function apply(watched: Flight[], { head, sightings }: InclusionReport): Flight[] {
    state.lastBlock = head.number;
    const finished = new Set<Flight>();
    const unmined: Flight[] = [];
    for (const [i, flight] of watched.entries()) {
      const sighting = sightings[i];
      flight.checkedAt = head.hash;
      if (sighting?.state === 'pending') {
        flight.mined = null;
        unmined.push(flight);
      } else if (sighting?.state === 'displaced') {
        finished.add(flight);
        if (flight.request && flight.request.id in state.waiters) state.queue.push(flight.request);
      } else if (sighting?.state === 'mined') {
        const isNews = flight.mined?.hash !== sighting.inclusion.hash;
        flight.mined = sighting.inclusion;
        const result = resultOf(flight);
        // The caller hears at once: the wait for depth must not eat its next turn.
        if (result && isNews) answer(result);
        if (sighting.final) finished.add(flight);
      }
    }
    // Should a reorg undo a forgotten transaction, its duty sees that on L1 and asks again.
    for (const flight of state.flights.filter(({ mined }) => mined).slice(0, -MAX_AWAITING_DEPTH)) finished.add(flight);
    state.flights = state.flights.filter((flight) => !finished.has(flight));
    return unmined;
  }

  async function track(): Promise<void> {
    const watched = [...state.flights];
    const hashCounts = watched.map((flight) => flight.hashes.length);
    const transactions = watched.map((flight) => {
      const { hashes, firstSignedAt, checkedAt, mined } = flight;
      return { nonce: flight.latest.nonce, summary: summaryOf(flight), hashes, firstSignedAt, checkedAt, mined };
    });
    const onlyDepthIsAwaited = pending().length === 0;
    const summary = onlyDepthIsAwaited ? 'Wait for confirmations' : describe(pending().map(summaryOf));
    const report = await unless(
      () => isHistoryLong() || (onlyDepthIsAwaited && pending().length > 0),
      () => network.awaitInclusion.executeWithOptions({ summary }, [transactions]),
    );
    if (!report) return;

    // A replacement signed during the wait was not looked for, and may be what took the nonce.
    const sightings = report.sightings.map((sighting, i) =>
      sighting.state === 'displaced' && watched[i]?.hashes.length !== hashCounts[i]
        ? { state: 'unknown' as const }
        : sighting,
    );
    const unmined = apply(watched, { ...report, sightings }).filter((flight) => !beingDelivered.has(flight));
    for (let i = 0; i < unmined.length; i += BATCH_SIZE) {
      inBackground(deliver(unmined.slice(i, i + BATCH_SIZE), report.head));
    }

    // A reorg returns transactions to the pool, so a gap gets a block to close by itself.
    const gaps = nonceGaps(report.minedCount, state.flights);
    const lasting = gaps.filter((nonce) => suspectedGaps.includes(nonce));
    suspectedGaps = gaps;
    gapsToClear = lasting.slice(0, BATCH_SIZE);
  }

  /** Only this loop hands out nonces. */
  async function issueNonces(): Promise<void> {
    if (!state.swept) {
      const strays = await network.findStrayNonces();
      if (strays.length > 0) await clearNonces(strays, 'an earlier sender left a transaction pending');
      state.swept = true;
    }
    const canSign = () => state.queue.length > 0 && pending().length < MAX_PENDING;
    for (;;) {
      await condition(() => canSign() || gapsToClear.length > 0 || isHistoryLong());
      if (isHistoryLong()) return;
      if (canSign()) await signQueued();
      const gaps = gapsToClear.filter((nonce) => state.flights.every((flight) => flight.latest.nonce !== nonce));
      gapsToClear = [];
      if (gaps.length > 0) await clearNonces(gaps, 'a reorg left a gap in the nonces');
    }
  }

  async function trackFlights(): Promise<void> {
    for (;;) {
      setCurrentDetails(
        pending()
          .map((f) => `- nonce ${f.latest.nonce}: ${plain(summaryOf(f))}`)
          .join('\n') || 'Nothing is pending.',
      );
      await condition(() => state.flights.length > 0 || isHistoryLong());
      if (isHistoryLong()) return;
      await track();
    }
  }

  setHandler(sendSignal, accept);
  setHandler(sendResultQuery, (id) => state.results.findLast((result) => result.id === id) ?? null);
  setHandler(senderStatusQuery, () => ({
    workflowId: workflowInfo().workflowId,
    nextNonce: state.nextNonce,
    queued: state.queue.length,
    pending: pending().map((flight) => ({
      nonce: flight.latest.nonce,
      hash: flight.latest.hash,
      summary: summaryOf(flight),
      deadline: flight.request?.deadline ?? null,
    })),
  }));

  // The records are the only guard against paying twice, so a request to cancel is not honoured.
  await CancellationScope.nonCancellable(async () => {
    await Promise.all([issueNonces(), trackFlights()]);
    await condition(() => chores.size === 0);
  });
  return continueAsNew<typeof sender>(state);
}
