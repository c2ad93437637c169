/** Runs a server in a container. Testcontainers' reaper removes it should this process die. */
import { GenericContainer, getContainerRuntimeClient, Wait } from 'testcontainers';
import { LOOPBACK, START_MILLIS, type Service, type ServiceOptions } from './service.ts';

export interface ContainerServer {
  image: string;
  environment: Record<string, string>;
  containerPort: number;
  /** Fixed, so that it is the same after a restart. */
  hostPort: number;
  readyMessage: RegExp;
}

const STOP_MILLIS = 60_000;

/** These servers ask for no password, so their port is not published beyond this machine. */
class LoopbackContainer extends GenericContainer {
  withLoopbackPort(container: number, host: number): this {
    this.withExposedPorts({ container, host });
    this.hostConfig.PortBindings = { [`${container}/tcp`]: [{ HostIp: LOOPBACK, HostPort: String(host) }] };
    return this;
  }
}

export async function usesContainers(options: ServiceOptions): Promise<boolean> {
  const needsJars = options.host !== undefined || options.prefix !== undefined;
  if (needsJars && options.engine === 'containers')
    throw new Error('The options host and prefix need the engine jars.');
  const engine = needsJars ? 'jars' : (options.engine ?? process.env.HEADRACE_SERVICES);
  if (engine === 'jars' || engine === 'containers') return engine === 'containers';
  if (engine) throw new Error(`HEADRACE_SERVICES is "${engine}". Set it to "jars" or "containers".`);
  // A remote engine's loopback ports are out of reach.
  return getContainerRuntimeClient().then(
    ({ info }) => ['localhost', LOOPBACK].includes(info.containerRuntime.host),
    () => false,
  );
}

export async function startContainerService(server: ContainerServer): Promise<Service> {
  const started = await new LoopbackContainer(server.image)
    .withLoopbackPort(server.containerPort, server.hostPort)
    .withEnvironment(server.environment)
    .withWaitStrategy(Wait.forLogMessage(server.readyMessage))
    .withStartupTimeout(START_MILLIS)
    .start();
  const { container: containers } = await getContainerRuntimeClient();
  return {
    address: `${LOOPBACK}:${server.hostPort}`,
    // Testcontainers' own `stop` is final.
    stop: () => containers.stop(containers.getById(started.getId()), { timeout: STOP_MILLIS }),
    start: () => started.restart(),
    async close() {
      await started.stop();
    },
  };
}
