/** Points an AWS client at an emulator, and keeps it from looking for real credentials. */
export function awsEnvironment(endpoint: string) {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'devnet',
    AWS_SECRET_ACCESS_KEY: 'devnet-secret',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}
