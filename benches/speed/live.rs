//! `windpulse run` on a real JACK server, with every frame sent to loopback.

use std::net::UdpSocket;
use std::os::fd::AsRawFd;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant, UNIX_EPOCH};

use ::jack::contrib::ClosureProcessHandler;
use ::jack::{AudioOut, Client, Control, LatencyType, ProcessScope};
use rosc::{OscPacket, OscType};
use windpulse::{Analyser, Settings};

use crate::jack::{Server, signal, wait_until};
use crate::{Material, RATE, WINDPULSE, percentile, process, verdict};

const PERIOD: usize = 256;
const HOP_SECONDS: f64 = 0.0025;
const LISTENING: Duration = Duration::from_secs(20);

/// A running daemon, and the socket to which it sends.
struct Instance {
    child: Child,
    socket: UdpSocket,
}

impl Instance {
    fn start(server: &Server, material: &Material, name: &str) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket
            .set_read_timeout(Some(Duration::from_millis(100)))
            .unwrap();
        let config = material.scratch.path().join(name);
        let address = socket.local_addr().unwrap();
        std::fs::write(
            &config,
            format!("[[destination]]\naddress = '{address}'\nrate = 400"),
        )
        .unwrap();
        let mut command = server.command(WINDPULSE);
        command.args([
            "run",
            "--instrument",
            material.name,
            "--name",
            name,
            "--input",
            "source:out",
        ]);
        let child = command
            .arg("--config")
            .arg(config)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        Self { child, socket }
    }

    /// Each frame's own time, and when the last datagram of its send came, until told to stop.
    fn listen(&self, stop: &AtomicBool) -> Vec<(f64, Instant)> {
        let (mut frames, mut datagram) = (Vec::<(f64, Instant)>::new(), [0; 1500]);
        while !stop.load(Ordering::Relaxed) {
            let Ok(length) = self.socket.recv(&mut datagram) else {
                continue;
            };
            let arrival = arrival(&self.socket);
            let Ok((_, OscPacket::Bundle(bundle))) = rosc::decoder::decode_udp(&datagram[..length])
            else {
                continue;
            };
            let Some(OscPacket::Message(first)) = bundle
                .content
                .iter()
                .find(|it| !is_at(it, "/windpulse/play"))
            else {
                continue;
            };
            match (first.addr.as_str(), first.args.first(), frames.last_mut()) {
                ("/windpulse/time", Some(&OscType::Float(time)), _) => {
                    frames.push((time.into(), arrival))
                }
                (address, _, Some(frame)) if address != "/windpulse/status" => frame.1 = arrival,
                _ => {}
            }
        }
        frames
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        signal(&self.child, libc::SIGTERM);
        self.child.wait().ok();
    }
}

/// When the kernel took in the datagram last read, which leaves out this program's own waking.
fn arrival(socket: &UdpSocket) -> Instant {
    const SIOCGSTAMPNS: libc::c_ulong = 0x8907;
    let mut stamp = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the descriptor is open, and this request writes one `timespec`.
    let is_known = unsafe { libc::ioctl(socket.as_raw_fd(), SIOCGSTAMPNS as _, &mut stamp) } == 0;
    let stamp = UNIX_EPOCH + Duration::new(stamp.tv_sec as u64, stamp.tv_nsec as u32);
    let age = stamp.elapsed().ok().filter(|_| is_known);
    Instant::now() - age.unwrap_or_default()
}

fn is_at(packet: &OscPacket, address: &str) -> bool {
    matches!(packet, OscPacket::Message(message) if message.addr == address)
}

/// What some instances did while the phrases played.
struct Performance {
    /// When each JACK cycle began.
    cycles: Vec<Instant>,
    /// For each instance, the frames that came after all had started.
    frames: Vec<Vec<(f64, Instant)>>,
    /// The first instance's memory: its own, and what it shares with the server.
    megabytes: (f64, f64),
    /// The first instance's `pulse` port, in samples.
    declared_latency: (u32, u32),
}

fn perform(material: &Material, count: usize, duration: Duration) -> Performance {
    let mut server = Server::stopped();
    server.launch_in_real_time(RATE, PERIOD as u32);
    let client = server.client("source");
    let mut port = client.register_port("out", AudioOut::default()).unwrap();
    let (mut stamp, mut stamps) = rtrb::RingBuffer::new(1 << 16);
    let (samples, mut played) = (material.samples(), 0);
    let source = ClosureProcessHandler::new(move |_: &Client, scope: &ProcessScope| {
        stamp.push(Instant::now()).ok();
        for out in port.as_mut_slice(scope) {
            *out = samples[played % samples.len()];
            played += 1;
        }
        Control::Continue
    });
    let source = client.activate_async((), source).unwrap();
    let port = |name| source.as_client().port_by_name(name).unwrap();

    let start = |n| Instance::start(&server, material, &format!("player{n}"));
    let instances: Vec<Instance> = (0..count).map(start).collect();
    let stop = AtomicBool::new(false);
    let frames = thread::scope(|threads| {
        let listeners: Vec<_> = instances
            .iter()
            .map(|it| threads.spawn(|| it.listen(&stop)))
            .collect();
        wait_until("every instance", || {
            port("source:out").connected_count() == Ok(count)
        });
        let settled = Instant::now() + Duration::from_secs(1);
        thread::sleep(duration + Duration::from_secs(1));
        stop.store(true, Ordering::Relaxed);
        let frames = listeners
            .into_iter()
            .map(|listener| listener.join().unwrap());
        frames
            .map(|frames| {
                frames
                    .into_iter()
                    .filter(|(_, came)| *came > settled)
                    .collect()
            })
            .collect()
    });
    let memory = |measure| process::megabytes(instances[0].child.id(), measure);
    let performance = Performance {
        cycles: std::iter::from_fn(|| stamps.pop().ok()).collect(),
        frames,
        megabytes: (memory("RssAnon") + memory("RssFile"), memory("RssShmem")),
        declared_latency: port("player0:pulse").get_latency_range(LatencyType::Capture),
    };
    drop(instances);
    // libjack aborts the process if a client closes while its callback runs.
    server.stop();
    performance
}

pub fn datagram(material: &Material) {
    let Performance {
        cycles,
        frames,
        megabytes: (own, shared),
        ..
    } = perform(material, 1, LISTENING);
    let own_cycle = |time: f64| (time * f64::from(RATE)).round() as usize / PERIOD;
    // The daemon joined some cycles late. Its quickest frame shows how many.
    let joined = frames[0]
        .iter()
        .map(|&(time, came)| cycles.partition_point(|&it| it <= came) - 1 - own_cycle(time));
    let joined = joined.min().unwrap();
    let delay = |&(time, came): &(f64, Instant)| {
        1e3 * (came - cycles[own_cycle(time) + joined]).as_secs_f64()
    };
    let mut delays: Vec<f64> = frames[0].iter().map(delay).collect();
    let [median, slow] = [0.5, 0.99].map(|share| percentile(&mut delays, share));
    material.say(
        "cycle to datagram",
        format!(
            "median {median:.2} ms (0.3: {}), 99th percentile {slow:.2} ms (1: {})",
            verdict(median <= 0.3),
            verdict(slow <= 1.0)
        ),
    );
    material.say(
        "daemon's memory",
        format!(
            "{own:.1} MB (under 25: {}), and {shared:.0} MB of the server's own",
            verdict(own < 25.0)
        ),
    );
}

pub fn pulse_delay(material: &Material) {
    let own = Analyser::new(&Settings::new(material.instrument), RATE)
        .unwrap()
        .pulse_delay();
    let (least, most) = perform(material, 1, Duration::ZERO).declared_latency;
    let [least, most] = [least, most].map(|samples| 1e3 * f64::from(samples) / f64::from(RATE));
    material.say("pulse port", format!(
        "highest to lowest note: {:.1} to {:.1} ms in the analysis; {least:.1} to {most:.1} ms declared to JACK, period {PERIOD}",
        1e3 * own.start(),
        1e3 * own.end()
    ));
}

pub fn eight(material: &Material) {
    let [(lost_alone, of_alone), (lost, of)] = [1, 8].map(|count| {
        let frames = perform(material, count, LISTENING).frames;
        let steps = frames.iter().flat_map(|frames| frames.windows(2));
        let hops: Vec<usize> = steps
            .map(|pair| ((pair[1].0 - pair[0].0) / HOP_SECONDS).round() as usize)
            .collect();
        (
            hops.iter()
                .map(|hops| hops.saturating_sub(1))
                .sum::<usize>(),
            hops.iter().sum::<usize>(),
        )
    });
    material.say(
        "lost frames",
        format!(
            "one instance {lost_alone} of {of_alone}, eight {lost} of {of} ({})",
            verdict(of > 0 && lost <= 8 * lost_alone)
        ),
    );
}
