//! Tests that drive the real binary, one module a topic.

mod alerts;
mod associations;
mod command_line;
mod demo;
mod forecast;
mod harness;
mod hostile_names;
mod input;
mod layers;
mod library;
mod manual;
mod page;
mod planted;
mod reference;
mod released;
mod sample;
mod sql;
mod surprises;
mod training;
mod whole_job;
