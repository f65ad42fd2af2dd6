/** The request as a driver hands it to the core. */
export interface Incoming {
  readonly method: string;
  /** The path and query as they were sent. */
  readonly target: string;
  /** The scheme, host and peer address of the connection itself, whatever proxies claim. */
  readonly scheme: "http" | "https";
  readonly authority: string | undefined;
  readonly address: string | undefined;
  /** Whether the request had more than one `Host` header. */
  readonly hasSeveralHosts: boolean;
  /** Such as `1.1`, where the driver knows it. */
  readonly httpVersion?: string;
  /** Takes a lower-case name. */
  header(name: string): string | undefined;
  headers(): Record<string, string>;
  /** Reads the body as it was sent, once. Rejects with a 413 as soon as it passes the limit. */
  read(limit: number): Promise<Uint8Array>;
  /** The same in chunks, which are read no faster than they are asked for. */
  chunks(): AsyncIterable<Uint8Array>;
  /** Whether the head announces a body. */
  readonly hasBody: boolean;
}
