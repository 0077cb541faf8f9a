import { Client, Connection } from '@temporalio/client';
import { type ClientConnectConfig, loadClientConnectConfig } from '@temporalio/envconfig';
import type { TemporalSettings } from '../config/settings';
import type { TemporalLocation } from './embedded';

export interface Temporal {
  client: Client;
  /** For a worker's own connection to the same server. */
  config: ClientConnectConfig & { namespace: string };
  /** A workflow's page is this, a slash and its URL-encoded id. */
  workflowsUrl: string | null;
  close(): Promise<void>;
}

/** Connects to the embedded server if one is given, else to the one that the `TEMPORAL_*` settings name. */
export async function connectTemporal(settings: TemporalSettings, embedded?: TemporalLocation): Promise<Temporal> {
  const { connectionOptions, namespace = 'default' } = embedded
    ? { connectionOptions: { address: embedded.address }, namespace: undefined }
    : loadClientConnectConfig({ overrideEnvVars: settings.env });
  const connection = await Connection.connect({
    ...connectionOptions,
    connectTimeout: 3000,
    // By default gRPC waits up to two minutes between attempts, which is a whole turn.
    channelArgs: { 'grpc.initial_reconnect_backoff_ms': 200, 'grpc.max_reconnect_backoff_ms': 1000 },
  });
  const uiUrl = settings.uiUrl ?? embedded?.uiUrl ?? usualUiUrl(connectionOptions.address ?? '');
  return {
    client: new Client({ connection, namespace }),
    config: { connectionOptions, namespace },
    workflowsUrl: uiUrl ? `${uiUrl}/namespaces/${encodeURIComponent(namespace)}/workflows` : null,
    close: () => connection.close(),
  };
}

function usualUiUrl(address: string): string | undefined {
  if (/\.(tmprl\.cloud|temporal\.io)(:\d+)?$/.test(address)) return 'https://cloud.temporal.io';
  // `temporal server start-dev` puts its UI 1000 ports above the server.
  const [, host, port = '7233'] = /^(localhost|127\.0\.0\.1)(?::(\d+))?$/.exec(address) ?? [];
  return host && `http://${host}:${Number(port) + 1000}`;
}
