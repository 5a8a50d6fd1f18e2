//! What a column's name says about its role. A lower rank is a surer sign.

use unicode_normalization::UnicodeNormalization;

/// A name's words in lower case and without accents: `caseID` and `Case_id` both give `case id`.
pub(crate) fn words(name: &str) -> String {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.nfd().filter(|letter| !('\u{300}'..='\u{36f}').contains(letter)).nfc() {
        if letter.is_uppercase() && previous.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(if letter.is_alphanumeric() { letter } else { ' ' }.to_lowercase());
        previous = letter;
    }
    spaced.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether the name is one of `names`, which commas separate, however its words are joined.
pub(crate) fn is_one_of(words: &str, names: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().filter(|byte| *byte != b' ')
    }
    names.split(',').any(|name| letters(name).eq(letters(words)))
}

pub(super) fn has_word(words: &str, wanted: &str) -> bool {
    words.split(' ').any(|word| wanted.split(',').any(|wanted| wanted == word))
}

pub(crate) fn last_word(words: &str) -> &str {
    words.rsplit(' ').next().unwrap_or_default()
}

pub(crate) fn ends_in(words: &str, wanted: &str) -> bool {
    is_one_of(last_word(words), wanted)
}

/// Whether the name is one of `things`, alone or with `id`, `name` and the like before or after it.
fn identifies(words: &str, things: &str) -> bool {
    const AFTER: &str = ",id,idx,index,name,key,code,no,nr,num,number,uuid,nummer,kennung,naam";
    const BEFORE: &str = "id,n,no,nr,num,numer,numero,nom,nome,nombre,nazwa,code,codigo,codice,identifiant,\
        identificador,de,del,du,d,l,la,do,da,di,dell,della,номер";
    let joined = words.replace(' ', "");
    let thing: String = words.split(' ').skip_while(|word| is_one_of(word, BEFORE)).collect();
    let mut stems = AFTER.split(',').filter_map(|suffix| joined.strip_suffix(suffix));
    is_one_of(&thing, things) || stems.any(|stem| is_one_of(stem, things))
}

fn first_true(signs: &[bool]) -> Option<usize> {
    signs.iter().position(|sign| *sign)
}

const DATE: &str = "date,datum,fecha,data,dato,tarih,дата,日期,日付";
const TIME_OF_DAY: &str = "time,time of day,clock,hhmm,hhmmss,zeit,uhrzeit,hora,horario,heure,ora,orario,tijd,\
    tid,klockslag,czas,godzina,saat,время,时间,時間,時刻";
const STARTS: &str = "start,started,starts,begin,began,beginn,anfang,von,debut,inicio,inizio";
const ENDS: &str = "end,ended,ends,stop,stopped,finish,finished,complete,completed,completion,ende,bis,fin,fine,fim,\
    eind,einde";

/// The rank of a column of dates whose name says nothing.
pub(super) const UNNAMED_TIME: usize = 4;

pub(crate) fn time_rank(words: &str) -> Option<usize> {
    let is_timely = has_word(words, "time,times,timestamp,datetime,ts,at,epoch,seconds,day,hours,elapsed")
        || has_word(words, DATE)
        || ["time", "date", "stamp", "zeit", "datum"].iter().any(|end| words.ends_with(end));
    let is_secondary = is_end(words) || is_no_step(words) || has_word(words, "case,response,last,delta");
    first_true(&[
        is_one_of(words, "time,time timestamp,time since start"),
        is_one_of(
            words,
            "timestamp,datetime,event time,event timestamp,event datetime,occurred at,ts,zeitstempel,zeitpunkt,\
             horodatage,date heure,date et heure,fecha hora,fecha y hora,marca de tiempo,data ora,data e ora,\
             data hora,data e hora,tijdstip,tijdstempel,tidsstampel,时间戳,日時",
        ),
        is_one_of(words, "event date,created at,created,t,when,zeit,tiempo,temps,tijd,czas,время,时间,時間")
            || is_one_of(words, DATE),
        (is_timely || is_one_of(words, STARTS) || is_one_of(words, "from,check in")) && !is_secondary,
        false,
        is_timely || is_one_of(words, ENDS),
    ])
}

/// Whether the name is that of a date and nothing more.
pub(super) fn is_date(words: &str) -> bool {
    is_one_of(words, DATE) || is_one_of(words, "day,event date")
}

/// Whether the name is that of a time of day and nothing more.
pub(super) fn is_time_of_day(words: &str) -> bool {
    is_one_of(words, TIME_OF_DAY) || is_one_of(words, "event time")
}

/// Whether two names differ only as `order_date` and `order_time` do.
pub(super) fn are_date_and_time(date: &str, time: &str) -> bool {
    let date = date.replace(' ', "");
    DATE.split(',').filter(|word| date.contains(word)).any(|word| {
        TIME_OF_DAY.split(',').any(|other| is_one_of(time, &date.replacen(word, other, 1).replace(',', "")))
    })
}

/// Whether the name has one of these words, perhaps run together with `time` or `date`.
fn has_edge(words: &str, edges: &str) -> bool {
    let suffixes = ["timestamp", "datetime", "time", "date", "zeit", "datum", "tijd", ""];
    let mut stems = words.split(' ').flat_map(|word| suffixes.map(|suffix| word.strip_suffix(suffix)));
    stems.any(|stem| stem.is_some_and(|stem| is_one_of(stem, edges)))
}

pub(super) fn is_start(words: &str) -> bool {
    has_edge(words, STARTS)
        || is_one_of(words, "from,check in,time from,date from,from date,from time,time in")
}

pub(super) fn is_end(words: &str) -> bool {
    has_edge(words, ENDS) || is_one_of(words, "to,until,check out,time to,date to,to date,to time,time out")
}

/// Whether the name is that of a date on which no step of the case happened, so that it gives no event.
pub(super) fn is_no_step(words: &str) -> bool {
    has_edge(
        words,
        "update,updated,modified,changed,due,deadline,planned,scheduled,estimated,expected,target,promised,birth,\
         born,dob,expires,expiry,expiration,valid,ingested,exported,loaded,synced",
    )
}

pub(super) fn is_duration(words: &str) -> bool {
    has_word(
        words,
        "duration,dur,elapsed,took,spent,taken,runtime,latency,duree,duracion,duracao,durata,duur",
    ) || words.ends_with("dauer")
}

/// The weakest rank of a name that says outright that its column is the type.
pub(crate) const SURE_TYPE: usize = 3;

pub(crate) fn type_rank(words: &str) -> Option<usize> {
    const ACTIVITY: &str = "aktivitat,aktivitaet,tatigkeit,ereignis,aktion,actividad,evento,accion,activite,evenement,\
        attivita,azione,atividade,acao,activiteit,gebeurtenis,aktivitet,handelse,aktywnosc,czynnosc,zdarzenie,\
        событие,деиствие,活动,事件,アクティビティ,イベント";
    first_true(&[
        is_one_of(words, "type,concept name"),
        (identifies(words, "event type,activity,activity type") && !words.ends_with("id"))
            || words == "type event",
        is_one_of(words, "event,event name,action,action name,action type,what")
            || identifies(words, ACTIVITY),
        identifies(words, "event,event type,type,activity,action,alarm,alert,kind,mark,operation,step,task")
            || identifies(words, "typ,tipo,schritt,etape,paso,etapa,fase,stap")
            || is_one_of(words, "alarm type,alert type")
            || is_template(words),
        has_word(
            words,
            "type,event,activity,action,kind,category,label,status,state,stage,vorgang,estado,statut,stato",
        ),
        is_one_of(words, "name,level,code,message"),
    ])
}

/// Whether the name is what a system's log calls the kind of a message.
pub(super) fn is_template(words: &str) -> bool {
    is_one_of(words, "event id,event code,event template,template,template id")
}

/// Whether the name says who did something or where, and so not what was done.
pub(super) fn is_circumstance(words: &str) -> bool {
    has_word(
        words,
        "resource,employee,agent,operator,owner,assignee,staff,team,group,role,department,country,city,region,\
         currency,lifecycle",
    )
}

/// Whether the name is that of the sequence in some logs, and of the type in others.
pub(super) fn is_owner_or_type(words: &str) -> bool {
    identifies(words, "node,server,sensor,job,run,episode,claim,invoice,shipment,vorgang,vorgangs")
}

/// The rank of a name that only ends in `id`.
pub(crate) const ANY_ID: usize = 4;

pub(crate) fn sequence_rank(words: &str) -> Option<usize> {
    const CASES: &str = "sequence,case,trace,fall,caso,cas,zaak,dossier,expediente,pratica,przypadku,sprawa,sprawy,\
        arende,案例,案件,ケース,заявки,заявка,заказа";
    const OWNERS: &str = "session,user,customer,client,account,patient,ticket,order,device,machine,host,\
        entity,subject,visitor,member,player,vehicle,incident,application,actor,stream,series,seq,who,\
        kunde,kunden,benutzer,nutzer,auftrag,auftrags,bestell,bestellung,gerat,maschine,maschinen,patienten,\
        cliente,usuario,pedido,paciente,utilisateur,commande,utente,ordine,paziente,klant,gebruiker,пользователь,用户";
    let last_two = words.rmatch_indices(' ').nth(1).map_or(words, |(at, _)| &words[at + 1..]);
    first_true(&[
        is_one_of(words, "sequence,case concept name"),
        identifies(words, CASES),
        identifies(words, OWNERS),
        identifies(last_two, OWNERS) || identifies(last_two, CASES) || is_owner_or_type(words),
        ends_in(words, "id,key,uuid") && !is_template(words),
    ])
}

/// Whether the name is that of a case or an owner, and not just any id.
pub(super) fn is_sequence(words: &str) -> bool {
    sequence_rank(words).is_some_and(|rank| rank < ANY_ID)
}

/// Whether the name says that its numbers are labels, and measure nothing.
pub(super) fn is_label(words: &str) -> bool {
    ends_in(words, "id,key,uuid,code,no,nr,zip,zipcode,postcode,plz,sku,pid,port,phone,type,status,category")
        || is_one_of(words, "user,customer,store,product,item,resource,org resource,org group")
        || (is_circumstance(words) && !words.contains(' '))
}

/// Whether the name says that its numbers count or measure something.
pub(super) fn is_quantity(words: &str) -> bool {
    has_word(words, "amount,count,quantity,qty,price,cost,value,size,total,weight,magnitude,age,score")
        || is_duration(words)
}
