/** Kafka and Cassandra that ask for TLS and a login. */
import { makeCertificates, type Certificates } from './certificates.ts';
import { freePort } from './ports.ts';
import { LOOPBACK, type Security, type ServiceOptions } from './service.ts';
import { startServices, type Services } from './services.ts';

export interface SecuredServices extends Services {
  certificates: Certificates;
  /** Kafka's own address stays open to all. These are its further listeners. */
  listeners: Record<keyof Security['ports'], string>;
}

export async function startSecuredServices(options: ServiceOptions = {}): Promise<SecuredServices> {
  const { host = LOOPBACK } = options;
  const certificates = await makeCertificates([host]);
  const ports = { saslTls: await freePort(), saslPlain: await freePort(), mutualTls: await freePort() };
  const services = await startServices({ ...options, engine: 'jars', security: { certificates, ports } });
  const listeners = Object.fromEntries(Object.entries(ports).map(([name, port]) => [name, `${host}:${port}`]));
  return { ...services, certificates, listeners: listeners as SecuredServices['listeners'] };
}
