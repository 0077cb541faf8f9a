import { until } from '../../devnet/until';
import { createAlarm } from '../../src/monitor/alarm/alarm';
import { createTroubles } from '../../src/monitor/alarm/troubles';
import { createLogger } from '../../src/monitor/log';
import { busyStatus } from './statuses';

const condition = (cause) => ({ kind: 'duty-trouble', cause, severity: 'critical', message: cause });

test('the workflow is told what stands only when that changes, or when it has started afresh', async () => {
  const stopped = new AbortController();
  const reports = [];
  let conditions = Array.from({ length: 25 }, (_, i) => condition(`duty ${i}`));
  let run = 'first';
  const redact = (text) => text;
  const alarm = createAlarm({
    status: () => busyStatus({ conditions, disputes: [] }),
    post: async () => {},
    shared: () => ({
      isStandby: () => false,
      run: () => run,
      unheard: async (keys) => keys,
      report: async (report) => void reports.push(report),
    }),
    troubles: createTroubles(),
    counters: busyStatus().counters,
    log: createLogger({ level: 'silent', format: 'json' }, redact),
    redact,
  });
  const running = alarm.run(stopped.signal);
  const sizesTold = () => reports.flatMap(({ standing }) => standing?.length ?? []);

  try {
    await until('every post to be reported', () => reports.at(-1)?.heard.conditions.length === 25);
    expect(reports.length).toBeGreaterThan(1);
    expect(sizesTold()).toEqual([25]);

    conditions = conditions.slice(1);
    await until('the change', () => sizesTold().length > 1);
    run = 'second';
    await until('the new run to be told', () => sizesTold().length > 2);
    expect(sizesTold()).toEqual([25, 24, 24]);
  } finally {
    stopped.abort();
    await running;
  }
});
