import { NoAnswerError } from '../../src/chain/rpc/errors';
import { createJudge } from '../../src/rollups/kroma/node/judge';

const L2_BLOCK = 60;
const syncStatus = { finalized_l2: { number: 100 } };
let closing;

afterEach(() => {
  closing.abort();
  jest.restoreAllMocks();
});

/** Has the judge find a claim wrong. The function returned makes it check again and fail, and gives its opinion. */
async function afterFindingWrong() {
  closing = new AbortController();
  let now = 0;
  let failure;
  jest.spyOn(Date, 'now').mockImplementation(() => now);
  const output = async () => (failure ? Promise.reject(failure) : { outputRoot: 'ours', syncStatus });
  const roots = { trustedHead: () => 100, derived: output, confirmed: output };
  const judge = createJudge({}, { syncStatus: async () => syncStatus }, roots, () => {}, closing.signal);
  judge.ask([{ l2Block: L2_BLOCK, claimed: 'theirs' }]);
  await judge.catchUp();
  return async (error) => {
    failure = error;
    now += 60_000;
    await judge.catchUp();
    const { root, unknown } = judge.rootAt(L2_BLOCK);
    return root ?? `unknown: ${unknown}`;
  };
}

test('a verdict outlives three lost replies in a row, but not a fourth', async () => {
  const checkAgain = await afterFindingWrong();
  const lost = new NoAnswerError('HTTP 503');
  const opinions = [];
  for (const error of [lost, lost, undefined, lost, lost, lost, lost]) opinions.push(await checkAgain(error));
  expect(opinions).toEqual([...Array(6).fill('ours'), 'unknown: HTTP 503']);
});

test('an answer that casts doubt on a verdict ends it at once', async () => {
  const checkAgain = await afterFindingWrong();
  expect(await checkAgain(new Error('the second node disagrees'))).toBe('unknown: the second node disagrees');
});
