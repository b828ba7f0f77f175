//! Prints each beat soon after its int16 samples come on standard input, and at the end their variability.
//!
//!     rustc --edition 2021 stream.rs -L "$(pkg-config --variable=libdir ecgfast)"
//!     ./stream 360 2 < samples.i16

use std::error::Error;
use std::io::Read;
use std::os::raw::{c_int, c_void};

const HUMAN: c_int = 0;

/// ecgfast_hrv, with names for the fields that are used here.
#[repr(C)]
#[derive(Default)]
struct Hrv {
    mean_nn_ms: f64,
    sdnn_ms: f64,
    others: [f64; 21],
    n_intervals: i64,
}

#[link(name = "ecgfast")]
extern "C" {
    fn ecgfast_qrs_capacity(n: i64, fs: f64) -> i64;
    fn ecgfast_stream_new_leads(fs: f64, n_leads: i64, species: c_int) -> *mut c_void;
    fn ecgfast_stream_push_i16(stream: *mut c_void, x: *const i16, n: i64, peaks: *mut i64, room: i64) -> i64;
    fn ecgfast_stream_flush(stream: *mut c_void, peaks: *mut i64, room: i64) -> i64;
    fn ecgfast_stream_free(stream: *mut c_void);
    fn ecgfast_variability(rr_ms: *const f64, n: i64, find_artefacts: c_int, out: *mut Hrv) -> c_int;
}

fn checked(result: i64) -> Result<usize, String> {
    usize::try_from(result).map_err(|_| format!("libecgfast gave error {result}"))
}

struct Stream {
    handle: *mut c_void,
    fs: f64,
    leads: usize,
}

impl Stream {
    fn new(fs: f64, leads: usize) -> Result<Stream, String> {
        let handle = unsafe { ecgfast_stream_new_leads(fs, leads as i64, HUMAN) };
        if handle.is_null() {
            return Err("the rate or the number of leads is out of range".into());
        }
        Ok(Stream { handle, fs, leads })
    }

    /// The beats that `samples` settle. None ends the stream.
    fn push(&mut self, samples: Option<&[i16]>) -> Result<Vec<i64>, String> {
        let n = (samples.map_or(0, <[i16]>::len) / self.leads) as i64;
        let room = unsafe { ecgfast_qrs_capacity(n, self.fs) };
        let mut peaks = vec![0; checked(room)?];
        let count = match samples {
            Some(x) => unsafe { ecgfast_stream_push_i16(self.handle, x.as_ptr(), n, peaks.as_mut_ptr(), room) },
            None => unsafe { ecgfast_stream_flush(self.handle, peaks.as_mut_ptr(), room) },
        };
        peaks.truncate(checked(count)?);
        Ok(peaks)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        unsafe { ecgfast_stream_free(self.handle) }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().collect();
    if arguments.len() != 3 {
        return Err("usage: stream FS LEADS < samples.i16".into());
    }
    let (fs, leads): (f64, usize) = (arguments[1].parse()?, arguments[2].parse()?);
    let mut stream = Stream::new(fs, leads)?;
    let mut beats = Vec::new();
    loop {
        let mut second = Vec::new();
        std::io::stdin().take(2 * leads as u64 * fs as u64).read_to_end(&mut second)?;
        let samples: Vec<i16> = second.chunks_exact(2).map(|pair| i16::from_le_bytes([pair[0], pair[1]])).collect();
        for peak in stream.push((!samples.is_empty()).then_some(&samples[..]))? {
            println!("beat {peak}");
            beats.push(peak);
        }
        if samples.is_empty() {
            break;
        }
    }
    let rr_ms: Vec<f64> = beats.windows(2).map(|pair| 1000.0 * (pair[1] - pair[0]) as f64 / fs).collect();
    let mut hrv = Hrv::default();
    checked(unsafe { ecgfast_variability(rr_ms.as_ptr(), rr_ms.len() as i64, 1, &mut hrv) }.into())?;
    println!("mean_nn_ms {}\nsdnn_ms {}\nn_intervals {}", hrv.mean_nn_ms, hrv.sdnn_ms, hrv.n_intervals);
    Ok(())
}
