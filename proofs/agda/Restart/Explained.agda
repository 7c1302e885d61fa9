{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run

-- Behind every run of the program with restarts stands an execution of the data type that has
-- neither restarts nor compaction.
module Restart.Explained (n : ℕ) {C : Crdt.Crdt n} (laws : Crdt.Run.WellBehaved n C)
  (F : Compaction.Form.Form n C) (safe : Compaction.Form.Form.Safe F) where

open import Data.Vec.Base using (_[_]≔_)
open import Data.Vec.Properties using (lookup∘update; lookup∘update′; lookup-replicate)
open import Relation.Nullary.Decidable using (dec-true; dec-false)
open import Clock n hiding (earlier; later)
open import History n
open import History.Properties n using (_≟Message_)
open import Execution n
open import Execution.Properties n
open import Encoding n using (admit⇔meaning)
open import Stability n using (stable?)
open import Stability.Rows n using (rowsAfter)
open import Restart n F
open import Restart.Histories n
open Compaction.Form n using (SeenByRest)
open Compaction.Form.Form F
open import Compaction.Form.Properties n F
open Crdt.Crdt C
open import Crdt.Run n C
open import Crdt.Properties n C using (update⇒prepared; run⇒arises)
open WellBehaved laws
open import Convergence n C property4 using (reachable⇒defined)

-- This holds of a running replica and of its save alike.
data Tracks (e : Execution) (body : Bodies) (r : Replica) : Node → Set where
  tracks : ∀ {H l} → Reachable e H → Since r (held e r) H → OwnOnTop r H → Evolves (Shown r) body H l →
    Tracks e body r (node (clock H) (rowsAfter H) l)

BothTrack : Execution → Bodies → Replica → Machine → Set
BothTrack e body r x = Tracks e body r (running x) × Tracks e body r (saved x)

record Explained (w : World) : Set where
  constructor explained
  field
    execution : Execution
    body : Bodies
    authored : Authored execution body
    tracked : ∀ r → BothTrack execution body r (machineOf w r)
    carried : ∀ {p} → p ∈ network w → ∃ λ m → m ∈ sent execution × p ≡ packet (stamp m) (body m)
    published : ∀ {m} → m ∈ sent execution → packet (stamp m) (body m) ∈ network w

private
  -- What a replica took for stable at any earlier moment has been seen by every message since.
  drops-were-safe : ∀ {e r body H l} → Reachable e H → OwnOnTop r H → WritesLater e r H →
    Evolves (Shown r) body H l → Evolves (SeenByRest e) body H l
  drops-were-safe _ _ _ started = started
  drops-were-safe h on-top later (compacted stable before shown drops) =
    compacted stable (drops-were-safe h on-top later before)
      (λ {i} is-stable → shown⇒seen-by-rest {i = i} h later (shown is-stable)) drops
  drops-were-safe {e} {r} h (top , on-top) later (delivered {H} x before) =
    delivered x (drops-were-safe (reachable-tail h) on-top earlier before)
    where
    earlier : WritesLater e r H
    earlier {m} p own absent {y} i with m ≟Message x
    ... | yes refl = subst (y ∈_) (sym (top own)) i
    ... | no differ = later p own (λ { (here eq) → differ eq ; (there j) → absent j }) (there i)

tracked⇒alike : ∀ {e body r H l s} → Authored e body → Reachable e H → Since r (held e r) H → OwnOnTop r H →
  Evolves (Shown r) body H l → run body H ≡ just s → Alike l s
tracked⇒alike {e} {body} authored h since on-top evolves = safe e body authored h
  (drops-were-safe h on-top (λ p own absent → ⊥-elim (absent (own-held e since p own))) evolves)

-- The replica r sends a message. Whatever body it gives that, nothing changes about the earlier ones.
module Sending {e old r H l s} (authored : Authored e old) (h : Reachable e H) (since : Since r (held e r) H)
  (on-top : OwnOnTop r H) (evolves : Evolves (Shown r) old H l) (ran : run old H ≡ just s) where
  open Continuation (catch-up-and-send since h) public

  new : Message
  new = message r H

  new-sent : new ∈ sent longer
  new-sent = subst (new ∈_) (sym its-messages) (here refl)

  still-sent : sent e ⊆ sent longer
  still-sent {m} p = subst (m ∈_) (sym its-messages) (there p)

  new-or-old : sent longer ⊆ new ∷ sent e
  new-or-old {m} = subst (m ∈_) its-messages

  module With (ds : List Delta) where
    body : Bodies
    body m = if does (m ≟Message new) then ds else old m

    at-new : ds ≡ body new
    at-new = sym (cong (if_then ds else old new) (dec-true (new ≟Message new) refl))

    at-old : ∀ {m} → m ∈ sent e → old m ≡ body m
    at-old {m} p = sym (cong (if_then ds else old m) (dec-false (m ≟Message new) λ eq →
      fresh (own-token r (causal h)) (own-held e since (subst (_∈ sent e) eq p) refl)))

    same-run : ∀ A → A ⊆ sent e → run body A ≡ run old A
    same-run [] _ = refl
    same-run (m ∷ A) sub =
      cong₂ (λ s ds → s >>= effects ds (stamp m)) (same-run A (sub ∘ there)) (sym (at-old (sub (here refl))))

    still-authored : Prepared (stamp new) s ds → Authored longer body
    still-authored prepared {m} p with new-or-old p
    ... | here refl = s , trans (same-run H (genuine h)) ran , subst (Prepared _ _) at-new prepared
    ... | there i = let t , before , made = authored i in
      t , trans (same-run (past m) (genuine (past-reachable e i))) before , subst (Prepared _ _) (at-old i) made

    h′ : Reachable longer (new ∷ H)
    h′ = reachable-∷ new-sent (own-token r (causal h)) (reachable-in still-sent h)

    since′ : Since r (held longer r) (new ∷ H)
    since′ = subst (Since r _) own-history nothing-new

    evolves′ : Evolves (Shown r) body (new ∷ H) (acts ds (stamp new) l)
    evolves′ = subst (λ ds → Evolves (Shown r) body (new ∷ H) (acts ds (stamp new) l)) (sym at-new)
      (delivered new (evolves-cong (at-old ∘ genuine h) evolves))

    other-tracks : ∀ {q x} → q ≢ r → Tracks e old q x → Tracks longer body q x
    other-tracks {q} differ (tracks {A} a rest top steps) = tracks (reachable-in still-sent a)
      (subst (λ B → Since q B A) (sym (others-stay differ)) rest) top (evolves-cong (at-old ∘ genuine a) steps)

  -- Each beginning of a message could have been sent as the whole, so the form is safe after it too.
  same-message : ∀ ops → plans ops (stamp new) l ≡ mapMaybe proj₁ (update ops (stamp new) s)
  same-message ops = plans≡update property3 ops (stamp new) l (run⇒arises old H ran) λ {ds} prepared eq →
    let open With ds in
    tracked⇒alike {longer} {body} (still-authored prepared) h′ since′ ((λ _ → refl) , on-top) evolves′
      (trans (cong₂ (λ s ds → s >>= effects ds (stamp new)) (trans (same-run H (genuine h)) ran) (sym at-new)) eq)

private
  replaced : (P : Replica → Machine → Set) → ∀ r x (xs : Vec Machine n) →
    P r x → (∀ {q} → q ≢ r → P q (lookup xs q)) → ∀ q → P q (lookup (xs [ r ]≔ x) q)
  replaced P r x xs new others q with q ≟Fin r
  ... | yes refl = subst (P r) (sym (lookup∘update r xs x)) new
  ... | no differ = subst (P q) (sym (lookup∘update′ differ xs x)) (others differ)

  after-receiving : ∀ {e body r x m} → Tracks e body r x → m ∈ sent e → admit (stamp m) (applied x) ≡ accepted →
    Tracks e body r (take (packet (stamp m) (body m)) x)
  after-receiving {e} {m = m} (tracks h since on-top evolves) p eq =
    let t = to (admit⇔meaning h p accepted) eq
        foreign = fresh t ∘ own-held e since p
    in tracks (reachable-∷ p t h) (received foreign since) (⊥-elim ∘ foreign , on-top) (delivered m evolves)

  after-compacting : ∀ {e body r x l} → Tracks e body r x → Drops (stableAt r x) (kept x) l →
    Tracks e body r (record x { kept = l })
  after-compacting {r = r} (tracks {H} h since on-top evolves) drops = tracks h since on-top
    (compacted _ evolves (λ {i} → to (does⇔holds (stable? (rowsAfter H [ r ]≔ clock H) i))) drops)

  module _ {w : World} (why : Explained w) (r : Replica) where
    open Explained why renaming (body to old)

    local : ∀ {x} → BothTrack execution old r x → Explained (replace r x w)
    local {x} both = explained execution old authored
      (replaced (BothTrack execution old) r x (machines w) both λ {q} _ → tracked q) carried published

    after-writing : ∀ ops {x p} → Tracks execution old r x → draft r ops x ≡ just p →
      Explained (publish p (replace r (machine (take p x) (take p x)) w))
    after-writing ops (tracks {H} {l} h since on-top evolves) eq
      with ds , planned , refl ← mapMaybe-just⁻ (plans ops (stamp (message r H)) l) eq =
      explained longer body (still-authored prepared)
        (replaced (BothTrack longer body) r _ (machines w) (own , own) λ {q} differ →
          other-tracks differ (proj₁ (tracked q)) , other-tracks differ (proj₂ (tracked q)))
        (λ { (here refl) → new , new-sent , cong (packet _) at-new
           ; (there i) → let m , j , same = carried i in m , still-sent j , trans same (cong (packet _) (at-old j)) })
        λ {m} p → case new-or-old p of λ
          { (here same) → here (trans (cong (λ m → packet (stamp m) (body m)) same) (cong (packet _) (sym at-new)))
          ; (there i) → there (subst (λ ds → packet (stamp m) ds ∈ network w) (at-old i) (published i)) }
      where
      defined = reachable⇒defined {execution} {old} authored h
      open Sending {execution} {old} authored h since on-top evolves (proj₂ defined)
      open With ds

      own : Tracks longer body r (node (clock (new ∷ H)) (rowsAfter (new ∷ H)) (acts ds (stamp new) l))
      own = tracks h′ since′ ((λ _ → refl) , on-top) evolves′

      prepared : Prepared (stamp new) (proj₁ defined) ds
      prepared = let _ , updated , same = mapMaybe-just⁻ (update ops (stamp new) (proj₁ defined))
                       (trans (sym (same-message ops)) planned)
        in subst (Prepared _ _) same (proj₁ (update⇒prepared ops updated))

  after-step : ∀ {w w′} → Explained w → Step w w′ → Explained w′
  after-step why (writes r ops eq) = after-writing why r ops (proj₁ (Explained.tracked why r)) eq
  after-step why (receives r i eq) with _ , p , refl ← Explained.carried why i =
    let now , earlier = Explained.tracked why r in local why r (after-receiving now p eq , earlier)
  after-step why (compacts r drops) =
    let now , earlier = Explained.tracked why r in local why r (after-compacting now drops , earlier)
  after-step why (saves r) = let now , _ = Explained.tracked why r in local why r (now , now)
  after-step why (restarts r) = let _ , earlier = Explained.tracked why r in local why r (earlier , earlier)

reached⇒explained : ∀ {w} → Reached w → Explained w
reached⇒explained (before then step) = after-step (reached⇒explained before) step
reached⇒explained begin = explained start (λ _ → []) (λ ())
  (λ r → subst (BothTrack _ _ r) (sym (lookup-replicate r _)) (at-boot , at-boot)) (λ ()) λ ()
  where
  at-boot : ∀ {r} → Tracks start (λ _ → []) r (node origin (rowsAfter []) empty)
  at-boot = tracks (reachable [] λ ()) nothing-new tt started
