//! Shares work on many recordings among the processor's cores.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use crate::error::Result;

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Does `work` on every item, and hands each outcome to `take` in the items' order. No more is
/// begun once `take` fails or says false.
pub fn in_order<Item: Sync, Outcome: Send>(
    items: &[Item],
    work: impl Fn(&Item) -> Outcome + Sync,
    mut take: impl FnMut(Outcome) -> Result<bool>,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        let (done, outcomes) = mpsc::channel();
        for _ in 0..cores().min(items.len()) {
            let (done, next, work) = (done.clone(), &next, &work);
            scope.spawn(move || {
                loop {
                    let index = next.fetch_add(1, Ordering::Relaxed);
                    if items
                        .get(index)
                        .is_none_or(|it| done.send((index, work(it))).is_err())
                    {
                        break;
                    }
                }
            });
        }
        drop(done);
        let (mut waiting, mut due) = (BTreeMap::new(), 0);
        for (index, outcome) in outcomes {
            waiting.insert(index, outcome);
            while let Some(outcome) = waiting.remove(&due) {
                due += 1;
                if !take(outcome)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    })
}

/// The outcome of every item, or the first error.
pub fn map<Item: Sync, Outcome: Send>(
    items: &[Item],
    work: impl Fn(&Item) -> Result<Outcome> + Sync,
) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::new();
    in_order(items, work, |outcome| {
        outcomes.push(outcome?);
        Ok(true)
    })?;
    Ok(outcomes)
}
