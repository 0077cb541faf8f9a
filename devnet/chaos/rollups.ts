import type { Scenario, ScenarioOptions } from './scenario';

/** By the name that `--rollup` takes. Each is loaded only when it is asked for. */
export const scenarios: Record<string, (options: ScenarioOptions) => Promise<Scenario>> = {
  kroma: async (options) => (await import('./kroma/scenario')).startKromaScenario(options),
  arbitrum: async (options) => (await import('./arbitrum/scenario')).startArbitrumScenario(options),
};
